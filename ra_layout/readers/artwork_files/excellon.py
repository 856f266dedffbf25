"""Excellon drill files: round holes only."""

import re

import numpy as np

from ra_layout.artwork.drawing import DARK, Paths
from ra_layout.errors import InputError
from ra_layout.readers.artwork_files.shapes import Sheet, arc

_NUMBER = r"[-+]?(?:\d{1,9}\.?\d{0,9}|\.\d{1,9})"


def is_excellon(data: bytes) -> bool:
    return re.search(rb"(?m)^M48\s*$", data[:2000]) is not None


def parse_excellon(data: bytes, name: str) -> Paths:
    text = data.decode("latin-1").upper()
    if "M30" not in text:
        raise InputError(f"{name}: the drill file is cut short: it does not end with M30. Export it again.")
    unit_mm = 25.4 if re.search(r"(?m)^(?:INCH|M72)", text) else 1.0
    stated = re.search(r"FORMAT[=: {]*(\d):(\d)|(?:METRIC|INCH)[,LTZ]*(0+)\.(0+)", text)
    whole, decimals = (3, 3) if unit_mm == 1 else (2, 4)
    if stated:
        whole, decimals = (int(stated[1]), int(stated[2])) if stated[1] else (len(stated[3]), len(stated[4]))
    padded_right = ",LZ" in text

    def length(word: str) -> float:
        places = len(word.lstrip("+-")) - whole if padded_right else decimals
        return unit_mm * (float(word) if "." in word else int(word) / 10.0**places)

    sheet, diameters, diameter_mm, at = Sheet(name), {}, 0.0, [0.0, 0.0]
    for line in text.split():
        if tool := re.match(rf"T(\d{{1,4}})(?:[FS][\d.]+)*(?:C({_NUMBER}))?", line):
            if tool[2]:
                diameters[int(tool[1])] = float(tool[2]) * unit_mm
            diameter_mm = diameters.get(int(tool[1]), 0.0)
        elif (hit := re.fullmatch(rf"(?:X({_NUMBER}))?(?:Y({_NUMBER}))?", line)) and diameter_mm > 0:
            at = [length(word) if word else before for word, before in zip(hit.groups(), at, strict=True)]
            sheet.add("", arc(complex(*at), diameter_mm / 2, 0, 2 * np.pi)[:-1], DARK)
    return sheet.layers().get("", Paths())
