"""A set of Gerber, drill and job files as one drawing. Every file is used, refused, or named in a finding."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import PureWindowsPath

import numpy as np

from ra_layout.artwork.drawing import Drawing, passed_over
from ra_layout.artwork.drilling import Drilling
from ra_layout.artwork.failure import FAILED_BUILD, FAILURE_FILE
from ra_layout.artwork.package import ONLY_WITH_A_DESIGN, Image, Job, LazyLayer, Package, negative_copper
from ra_layout.artwork.paths import LINE, Paths
from ra_layout.artwork.sheet_names import COUPON_LAYER, dxf_layer, sheet_of_gerber
from ra_layout.errors import InputError
from ra_layout.findings import Finding
from ra_layout.readers.artwork_files import roles
from ra_layout.readers.artwork_files.excellon import is_excellon, parse_excellon
from ra_layout.readers.artwork_files.gerber import is_gerber, parse_gerber
from ra_layout.readers.artwork_files.job import Listed, is_job, parse_job
from ra_layout.readers.artwork_files.roles import COPPER_ROLES, Role

_FEW_BYTES = 100_000
_NEEDED = r"(?i)\.(gtl|gbl|gbr|gko|drl)$"
_DRILL_FILES = r"(?i)\.(drl|xln|exc|drd|ncd|rou|tap|npt)$"
_OTHER_CAM_FILES = r"(?i)\.(tgz|tar|gz|7z|rar|zip|cvg|gds|gds2|oas)$"
_WHY_UNUSED = {
    role: f"{role}, which is {ONLY_WITH_A_DESIGN}" for role in (Role.INNER, Role.BOTTOM, Role.MASK, Role.LEGEND)
}


@dataclass(frozen=True, eq=False)
class _File:
    """A Gerber file of a package."""

    package: str
    member: str
    data: bytes
    role: Role
    function: str
    listed: Listed

    @property
    def sheet(self) -> int | None:
        """Which of the elements' sheets it is, if it says."""
        return sheet_of_gerber(PureWindowsPath(self.member).name) or (1 if self.role == Role.TOP else None)

    def read(self, centre_lines: bool = False) -> Image:
        image = parse_gerber(self.data, f"{self.package}: {self.member}", centre_lines)
        return replace(image, is_negative=image.is_negative or self.listed.is_negative)


def parse_one_gerber(data: bytes, name: str) -> Drawing:
    function = roles.stated_function(data)
    is_outline = roles.role_of(name, function) == Role.OUTLINE
    image = parse_gerber(data, name, centre_lines=is_outline)
    findings = list(image.findings)
    if roles.by_function(function) not in (*COPPER_ROLES, Role.OUTLINE, Role.UNKNOWN):
        message = f"The file is checked as copper, but says that it is '{function}'. Check the whole package instead."
        findings.append(Finding("warning", "layer", message))
    elif image.is_negative and not is_outline:
        findings.append(negative_copper(PureWindowsPath(name).name))
    layers = {"OUTLINE" if is_outline else "COPPER": image.paths} if len(image.paths) else {}
    return Drawing(name, layers, image.unit, tuple(findings))


def parse_package(members: dict[str, bytes], name: str, wanted: Collection[str] = ()) -> Drawing:
    """A Gerber file of no known part becomes a layer under its own name, to be told by its content.

    So does one that is `wanted`, by its name in lower case.
    """
    reading = _Reading(name)
    listed = reading.take_jobs(members)
    files = _gerber_files(members, name, listed, wanted)
    taken = {file.member for file in files}
    for member, data in members.items():
        if member not in taken and not is_job(member):
            reading.take_other(member, data)
    for file in files:
        reading.take_gerber(file)
    if "COPPER" in reading.layers and "OUTLINE" not in reading.layers:
        reading.seek_outline()
    reading.findings += _on_labels(files)
    return reading.drawing()


def _gerber_files(
    members: dict[str, bytes], name: str, listed: dict[PureWindowsPath, Listed], wanted: Collection[str]
) -> list[_File]:
    files = []
    for member, data in members.items():
        if is_gerber(data):
            entry = listed.get(PureWindowsPath(member), Listed())
            function = roles.stated_function(data) or entry.function
            files.append(_File(name, member, data, roles.role_of(member, function), function, entry))
    tops = [file.member for file in files if file.sheet == 1]
    has_outline = any(file.role == Role.OUTLINE for file in files)

    def settled(file: _File) -> Role:
        role = file.role
        if role == Role.UNKNOWN and tops:
            role = roles.role_beside(tops[0], file.member, file.data)
        elif role == Role.TOP and len(tops) > 1 and roles.by_extension(file.member) != Role.UNKNOWN:
            role = roles.by_extension(file.member)  # a copy of the top copper, under another layer's name
        may_be_outline = role == Role.MILL and not has_outline
        return Role.UNKNOWN if may_be_outline or file.member.lower() in wanted else role

    return [replace(file, role=settled(file)) for file in files]


class _Reading:
    """What has been gathered from a package so far."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.unit: str | None = None
        self.layers: dict[str, Paths] = {}
        self.centre_lines: dict[str, Paths] = {}
        self.negative: list[str] = []
        self.sheets: dict[int, str] = {}
        self.outlines: dict[PureWindowsPath, list[bytes]] = defaultdict(list)
        self.drilling: dict[PureWindowsPath, list[Drilling]] = defaultdict(list)
        """Both by folder, as each board of a stack has its own."""
        self.unread: list[_File] = []
        self.foreign: list[str] = []
        self.jobs: list[Job] = []
        self.findings: list[Finding] = []

    def take_jobs(self, members: dict[str, bytes]) -> dict[PureWindowsPath, Listed]:
        listed: dict[PureWindowsPath, Listed] = {}
        for member in sorted(filter(is_job, members)):
            try:
                job, files = parse_job(members[member], member)
            except ValueError:
                self._warn(f"The job file '{member}' is damaged, so the stack that it orders is not checked.")
            else:
                self.jobs.append(job)
                listed |= files
        there = set(map(PureWindowsPath, members))
        if lost := [f"'{path.as_posix()}'" for path in listed if path not in there]:
            message = f"The job file lists {', '.join(lost[:8])}, which the package does not hold."
            self.findings.append(Finding("note", "passed-over", message, len(lost)))
        return listed

    def take_other(self, member: str, data: bytes) -> None:
        """A file that is neither Gerber nor a job."""
        where = f"{self.name}: {member}"
        if PureWindowsPath(member).name == FAILURE_FILE:
            self.findings.append(FAILED_BUILD)
        elif is_excellon(data):
            try:
                drilling, assumed = parse_excellon(data, where)
            except InputError as error:
                if re.search(_DRILL_FILES, member) or b"M48" in data[:20_000]:
                    raise
                self._warn(f"'{member}' looks like a drill file, but is not checked: {error}")
            else:
                self.drilling[PureWindowsPath(member).parent].append(drilling)
                self.findings += assumed
        elif re.search(_NEEDED, member):
            raise InputError(f"{where}: is empty, damaged, or neither RS-274X nor Excellon. Export it again.")
        elif re.search(rb"[XY][-+]?\d+D0?[123]\*", data[:20_000]):
            self._warn(f"'{member}' looks like Gerber without its header (RS-274-D), and is not checked.")
        elif re.search(_OTHER_CAM_FILES, member):
            self._warn(f"'{member}' may hold other artwork, which a fab could use instead. It is not checked.")
        else:
            self.foreign.append(member)

    def take_gerber(self, file: _File) -> None:
        folder = PureWindowsPath(file.member).parent
        if file.sheet:
            self._take_sheet(file, file.sheet)
        elif file.role == Role.OUTLINE:
            paths = self._read(file, centre_lines=True).paths
            shape = paths.points.round(4).tobytes()
            if not any(shape in shapes for shapes in self.outlines.values()):
                self.layers[f"outline {file.member}" if self.outlines else "OUTLINE"] = paths
            self.outlines[folder].append(shape)
        elif file.role == Role.COUPONS:
            self.layers[COUPON_LAYER] = self._read(file, centre_lines=True).paths
        elif file.role in (Role.DRILL, Role.MILL):
            self.drilling[folder].append(Drilling.of(self._read(file).paths))
        elif file.role == Role.UNKNOWN:
            self._take_unknown(file)
        else:
            self.unread.append(file)

    def _read(self, file: _File, centre_lines: bool = False) -> Image:
        image = file.read(centre_lines)
        self.unit = self.unit or image.unit
        self.findings += image.findings
        return image

    def _take_sheet(self, file: _File, sheet: int) -> None:
        if sheet in self.sheets:
            raise InputError(
                f"{self.name}: holds more than one file for the copper: {self.sheets[sheet]} and {file.member}. "
                "Keep one board in the zip."
            )
        self.sheets[sheet] = file.member
        image = self._read(file)
        self.layers[dxf_layer(sheet)] = image.paths
        if image.is_negative:
            self.findings.append(negative_copper(file.member))

    def _take_unknown(self, file: _File) -> None:
        image = self._read(file)
        if image.is_negative:
            self.negative.append(file.member)
        if len(image.paths):
            self.layers[file.member] = image.paths
            self.centre_lines[file.member] = file.read(centre_lines=True).paths
        else:
            self.unread.append(file)

    def seek_outline(self) -> None:
        """A file whose name suggests a legend or a mask may still be the outline, if no attribute says otherwise."""
        for file in list(self.unread):
            if file.role in COPPER_ROLES or file.function or len(file.data) > _FEW_BYTES:
                continue
            with suppress(InputError):
                paths = file.read(centre_lines=True).paths
                if len(paths) and (paths.modes == LINE).all():
                    self.layers[file.member] = paths
                    self.unread.remove(file)

    def drawing(self) -> Drawing:
        findings = [*self.findings, *self._on_boards()]
        unused = defaultdict(list)
        for file in self.unread:
            unused[_WHY_UNUSED.get(file.role, "neither copper, nor the outline, nor holes")].append(file.member)
        unused["no Gerber, drill or job file"] = self.foreign
        findings += (passed_over(members, why) for why, members in unused.items() if members)
        package = Package(
            sheets=tuple(self.sheets[sheet] for sheet in sorted(self.sheets)),
            inner=self._faces(Role.INNER),
            bottom=self._faces(Role.BOTTOM),
            masks=self._faces(Role.MASK),
            legends=self._faces(Role.LEGEND),
            jobs=tuple(self.jobs),
            board=self._board(),
        )
        return Drawing(
            self.name,
            {layer: paths for layer, paths in self.layers.items() if len(paths)},
            self.unit,
            tuple(findings),
            centre_lines=self.centre_lines,
            negative=frozenset(self.negative),
            drilling=Drilling.join([one for many in self.drilling.values() for one in many]),
            packages=(package,),
        )

    def _faces(self, role: Role) -> tuple[LazyLayer, ...]:
        files = sorted((f for f in self.unread if f.role == role), key=lambda f: roles.depth_of(f.member, f.function))
        return tuple(LazyLayer(file.member, file.read) for file in files)

    def _folders(self) -> set[PureWindowsPath]:
        return {PureWindowsPath(member).parent for member in self.sheets.values()}

    def _board(self) -> int | None:
        titles = (*(job.title for job in self.jobs), PureWindowsPath(self.name).stem)
        found = next(filter(None, (re.search(r"(?i)(?<![a-z])board[ _-]?(\d\d?)$", title) for title in titles)), None)
        return int(found[1]) if found and len(self._folders()) < 2 else None

    def _on_boards(self) -> Iterator[Finding]:
        """The boards of one stack are cut and drilled alike, and are checked as one."""

        def cuts(folder: PureWindowsPath) -> tuple[frozenset[bytes], bytes, int]:
            drilling = Drilling.join(self.drilling.get(folder, []))
            holes = np.unique(drilling.holes_mm.round(3) + 0.0, axis=0).tobytes()
            return frozenset(self.outlines.get(folder, [])), holes, len(drilling.slots)

        if len(set(map(cuts, self._folders()))) > 1:
            message = "The boards in the package's folders differ in their outlines or holes. Export them all again."
            yield Finding("error", "boards", message)

    def _warn(self, message: str) -> None:
        self.findings.append(Finding("warning", "passed-over", message))


def _on_labels(files: list[_File]) -> Iterator[Finding]:
    """CAM programs go by a file's attribute or by the job, and most fabs' upload pages by its extension."""
    for file in files:
        told = {
            "its attribute": roles.by_function(roles.stated_function(file.data)),
            "the job file": roles.by_function(file.listed.function),
            "its extension": roles.by_extension(file.member),
        }
        told = {source: role for source, role in told.items() if role != Role.UNKNOWN}
        if len(set(told.values())) > 1 and set(told.values()) & set(COPPER_ROLES):
            versions = ", ".join(f"{role} by {source}" for source, role in told.items())
            message = f"'{file.member}' is {versions}. A fab may go by any of these, so make them agree."
            yield Finding("error", "file-function", message)
