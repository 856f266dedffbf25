"""The Gerber job file, which tells CAM software what the other files are."""

import hashlib
import json
import uuid
from typing import Any

import numpy as np

from ra_layout import __version__
from ra_layout.element.stack import Layer
from ra_layout.element.stackup import EtchedBoard, solder_mask
from ra_layout.layout.model import Layout

# The format asks for a date, and the same design must give the same bytes. This is the zip's own.
_DATE = "1980-01-01T00:00:00+00:00"


def polarity(function: str) -> str:
    """A mask's file draws its openings."""
    return "Negative" if function.startswith("Soldermask") else "Positive"


def job_file(layout: Layout, made: EtchedBoard, suffix: str, functions: dict[str, str]) -> str:
    name, stackup = f"{layout.design.name} {suffix}".rstrip(), _stackup(layout, made)
    software = {"Vendor": "ra-layout", "Application": "ra-layout", "Version": __version__}
    guid = uuid.uuid5(uuid.NAMESPACE_OID, f"ra-layout {name!a} {made.sheets}")
    job = {
        "Header": {"GenerationSoftware": software, "CreationDate": _DATE},
        "GeneralSpecs": {
            "ProjectId": {"Name": name, "GUID": str(guid), "Revision": _revision(layout)},
            "Size": dict(zip("XY", np.round(layout.board.size_mm, 4).tolist(), strict=True)),
            "LayerNumber": len(made.sheets) + made.has_ground,
            "BoardThickness": round(sum(entry["Thickness"] for entry in stackup), 4),
        },
        "FilesAttributes": [
            {"Path": path, "FileFunction": function, "FilePolarity": polarity(function)}
            for path, function in functions.items()
        ],
        "MaterialStackup": stackup,
    }
    return json.dumps(job, indent=2) + "\n"


def _revision(layout: Layout) -> str:
    """It changes when the copper, the stack, the outline or the holes do."""
    digest = hashlib.sha256(json.dumps(layout.design.cell.identity(), sort_keys=True).encode())
    for values in (layout.x_mm, layout.y_mm, layout.values, layout.board.outline_mm, layout.board.drills_mm):
        digest.update(np.rint(values * 1e4).astype("<i8").tobytes())
    return digest.hexdigest()[:8]


def _stackup(layout: Layout, made: EtchedBoard) -> list[dict[str, Any]]:
    design, mask = layout.design, solder_mask(layout.design.cell)

    def copper(name: str) -> dict[str, Any]:
        return {"Type": "Copper", "Name": name, "Thickness": design.fabrication.copper_thickness_mm}

    stackup = [_material("SolderMask", "Solder mask", mask)] if mask and 1 in made.sheets else []
    for number in made.layers:
        stackup += [copper(f"Sheet {number}")] if number in made.sheets else []
        stackup.append(_material("Dielectric", f"Layer {number}", design.layers[number - 1]))
    if made.has_ground or made.layers[-1] + 1 in made.sheets:
        stackup.append(copper("Ground" if made.has_ground else f"Sheet {made.layers[-1] + 1}"))
    return stackup


def _material(kind: str, name: str, layer: Layer) -> dict[str, Any]:
    return {
        "Type": kind,
        "Name": name,
        "Thickness": layer.thickness_mm,
        "DielectricConstant": layer.permittivity,
        "LossTangent": layer.loss_tangent,
        **({"Material": layer.name} if layer.name else {}),
        **({"Notes": f"Ask the designer: {layer.contradiction}."} if layer.contradiction else {}),
        **({"Notes": "Air or foam, and no laminate. See notes.txt."} if layer.is_spacer else {}),
    }
