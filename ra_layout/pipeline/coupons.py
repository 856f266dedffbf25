"""The `coupon` command: the panel and its prediction, and then the fit to what was measured."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from math import prod
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from ra_layout.checks.coupon_fit import fit_coupons
from ra_layout.design import Design
from ra_layout.design.band import wanted_band_ghz
from ra_layout.element.cell import UnitCell
from ra_layout.element.stackup import zipped_boards
from ra_layout.element.variables import SIZE, at_shares, distinct_values, grid_of, highs, lows
from ra_layout.errors import InputError
from ra_layout.feed.waveguides import guide_wavenumber
from ra_layout.findings import Finding, passed
from ra_layout.layout.coupons import coupon_panel
from ra_layout.layout.model import Layout, Site
from ra_layout.layout.simulator import Guide, choose_guide, field_axis
from ra_layout.pipeline.curves.channels import band_of, chosen_channel
from ra_layout.pipeline.delivery.ownership import OutputFolder, Tenancy, output_folder
from ra_layout.pipeline.delivery.staging import refuse_to_replace, writing
from ra_layout.pipeline.sizing.preparation import prepare_site
from ra_layout.pipeline.writing import outputs
from ra_layout.pipeline.writing.formats import COUPON_BOARD_FILES, FIT_FILES, PANEL_FILES
from ra_layout.pipeline.writing.places import input_files
from ra_layout.pipeline.writing.reading_back import read_back
from ra_layout.progress import Progress
from ra_layout.readers.measured_s11 import read_measured
from ra_layout.readers.wildcards import expand
from ra_layout.solver.accuracy import PRESETS, REFINED
from ra_layout.solver.periodic.guide import guide_s11
from ra_layout.synthesis.grid import on_grid
from ra_layout.synthesis.makeable import within_rules
from ra_layout.units import Complexes, Floats
from ra_layout.writers.drawings.dxf import write_dxf
from ra_layout.writers.fabrication import coupons
from ra_layout.writers.summaries.build import versions
from ra_layout.writers.summaries.json_file import rounded, write_summary

MAX_COUPONS = 60
_COUPONS, _PREDICTED_POINTS, _FITTED_POINTS = 12, 101, 21
_Lists: TypeAlias = Mapping[str, Sequence[float]]
"""The values that are asked for, by their variables' names."""


@dataclass(frozen=True, eq=False)
class _Plan:
    guide: Guide
    band_ghz: tuple[float, float]
    values: Floats
    """[coupon, variable]."""
    panel: Layout


def tested_channel(design: Design, name: str | None) -> Design:
    """A guide tests one band along one axis. There is no default, as a fit to another's coupons would be wrong."""
    return chosen_channel(design, name, "--channel", _test_of, "band or polarization, and one guide tests only one")


def _test_of(channel: Design) -> tuple[object, str]:
    return band_of(channel), field_axis(channel)


def make_coupons(
    design: Design, folder: Path, sizes_mm: Sequence[float] | None, progress: Progress, listed: _Lists | None = None
) -> tuple[dict[str, Any], tuple[Finding, ...]]:
    """For the channel that the design is seen from. Gives what coupons.json holds, and the findings."""
    board_names = COUPON_BOARD_FILES[: len(zipped_boards(design.cell))]
    names = (*PANEL_FILES, *board_names)
    refuse_to_replace(input_files(design), [folder / name for name in names])
    with output_folder(design, folder, input_files(design)) as output:
        scratch = output.scratch
        plan = _plan(design, sizes_mm, listed or {}, progress)
        frequencies, accuracy = np.linspace(*plan.band_ghz, _PREDICTED_POINTS), PRESETS[design.solver.accuracy]
        (s11,) = guide_s11([design.etched_cell], plan.guide, plan.values, frequencies, accuracy, progress)
        record = {
            "guide": coupons.guide_record(plan.panel, plan.guide, plan.band_ghz),
            **coupons.values_record(design.element, plan.values),
        }
        _, package, drawing, instructions, table, picture = (scratch / name for name in PANEL_FILES)
        boards = [scratch / name for name in board_names]
        with writing(package):
            coupons.write_panel(plan.panel, package, boards)
            write_dxf(plan.panel, drawing)
            coupons.write_instructions(plan.panel, record, instructions)
            coupons.write_expected(plan.guide, design.element.names, plan.values, frequencies, s11, table)
            picture.write_bytes(coupons.expected_png(plan.panel, frequencies, s11))
        findings = _on_guide(design, plan)
        for path in (package, drawing):
            findings += read_back(plan.panel, path, with_rules=path is package)
        outputs.mark_if_failed(plan.panel, findings, [package, drawing, *boards])
        return _recorded(design, record, findings, output, names)


def fit_measured(
    design: Design,
    folder: Path,
    sizes_mm: Sequence[float] | None,
    files: Sequence[Path],
    short: Path,
    progress: Progress,
    listed: _Lists | None = None,
) -> tuple[dict[str, Any], tuple[Finding, ...]]:
    """Gives what coupons_fit.json holds, and the findings."""
    refuse_to_replace([*input_files(design), *files, short], [folder / name for name in FIT_FILES])
    with output_folder(design, folder, input_files(design)) as output:
        scratch = output.scratch
        plan = _plan(design, sizes_mm, listed or {}, progress)
        rounds = 0
        measured = read_measured(expand(files), short, len(plan.values), plan.band_ghz)
        at = np.unique(np.linspace(0, measured.frequencies_ghz.size - 1, _FITTED_POINTS).round().astype(int))
        frequencies = measured.frequencies_ghz[at]
        values = plan.values[np.array(measured.numbers) - 1]

        def predict(cells: Sequence[UnitCell], finer: bool) -> Complexes:
            nonlocal rounds
            rounds, accuracy = rounds + 1, (REFINED if finer else PRESETS)[design.solver.accuracy]
            return guide_s11(cells, plan.guide, values, frequencies, accuracy, progress, f"Fitting, step {rounds}")

        beta = guide_wavenumber(plan.guide.inside_mm[0], frequencies)
        fit = fit_coupons(design, values, measured.s11[:, at], beta, predict)
        designed, fitted = predict([design.etched_cell, fit.cell], False)
        with writing(scratch / FIT_FILES[1]):
            picture = coupons.fit_png(measured, frequencies, designed, fitted * np.exp(-2j * beta * fit.seat_mm))
            (scratch / FIT_FILES[1]).write_bytes(picture)
        return _recorded(design, coupons.fit_record(fit, measured), [*fit.findings], output, FIT_FILES)


def _plan(design: Design, sizes_mm: Sequence[float] | None, listed: _Lists, progress: Progress) -> _Plan:
    if sizes_mm and SIZE in listed:
        raise InputError(f"--sizes: --values gives {SIZE} too. Give one of the two.")
    asked = {**listed, SIZE: sizes_mm} if sizes_mm else listed
    flags = {name: f"--values {name}" if name in listed else "--sizes" for name in asked}
    if unknown := [name for name in asked if name not in design.element.names]:
        raise InputError(
            f"{flags[unknown[0]]}: this element is tuned by {', '.join(design.element.names)}. Name one of those, as "
            f"--values {design.element.names[-1]}=LIST."
        )
    if (count := prod(map(len, asked.values()))) > MAX_COUPONS:
        flag = "--values" if listed else "--sizes"
        raise InputError(f"{flag}: asks for {count} coupons, and the limit is {MAX_COUPONS}. Take fewer.")
    wanted_ghz = wanted_band_ghz(design)
    guide = choose_guide(design, wanted_ghz)
    low_ghz, high_ghz = guide.usable_ghz(design.frequency_ghz)
    # Of the site, only the sizes and the board are needed, so its curve may be the cheapest.
    solver = design.solver.model_copy(update={"incidence": "normal"})
    fabrication = design.fabrication.model_copy(update={"curve_has_bias": True})  # no phase is read from it
    quick = design.model_copy(update={"solver": solver, "fabrication": fabrication})
    whole, _ = within_rules(prepare_site(quick, progress)[0])
    site = whole.channels[design.channel_index]
    for variable in (one for one in site.variables if one.name in asked):
        if not variable.low <= min(asked[variable.name]) <= max(asked[variable.name]) <= variable.high:
            span = f"{variable.low:g} to {variable.high:g} {variable.unit}"
            raise InputError(f"{flags[variable.name]}: must lie in the design's range, {span}.")
    values = _values(site, asked)
    band_ghz = (
        max(low_ghz, min(wanted_ghz[0], 0.98 * design.frequency_ghz)),
        min(high_ghz, max(wanted_ghz[1], 1.02 * design.frequency_ghz)),
    )
    return _Plan(guide, band_ghz, values, coupon_panel(site, guide, values))


def _values(site: Site, asked: _Lists) -> Floats:
    """[coupon, variable]: every combination of those asked for, with any other variable in the middle of its range.

    If none is asked for, all the variables grow together from one end of their ranges to the other.
    """
    if not asked:
        return distinct_values(on_grid(site, np.linspace(lows(site.variables), highs(site.variables), _COUPONS)))[0]
    middles = on_grid(site, at_shares(site.variables, 0.5))
    pairs = zip(site.variable_names, middles.tolist(), strict=True)
    return grid_of([np.array(asked.get(name, [middle])) for name, middle in pairs])


def _on_guide(design: Design, plan: _Plan) -> list[Finding]:
    findings, (low, high) = [], wanted_band_ghz(design)
    if plan.band_ghz[1] > plan.guide.one_mode_ghz[1]:
        message = (
            f"At this pitch no guide of whole cells has only one mode: this one has more above "
            f"{plan.guide.one_mode_ghz[1]:.2f} GHz. A symmetric taper and a well-seated coupon do not excite "
            "them. If S11 has sharp spikes, check the symmetry."
        )
        findings.append(Finding("warning", "guide-modes", message))
    if plan.band_ghz[0] > low or plan.band_ghz[1] < high:
        findings.append(
            Finding("note", "guide-band", f"The guide covers only part of the band, {low:g} to {high:g} GHz.")
        )
    if untested := [one.channel_name for one in design.channel_designs if _test_of(one) != _test_of(design)]:
        message = (
            f"These coupons test channel '{design.channel_name}'. For '{untested[0]}', run this again with its name "
            "after --channel, and with another folder after -o, or its files will replace these."
        )
        findings.append(Finding("note", "guide-channel", message))
    if design.feed_polarization not in ("x", "y"):
        findings.append(
            Finding("note", "guide-field", "A guide's field is linear, so the coupons test the element along y.")
        )
    return findings


def _recorded(
    design: Design, figures: dict[str, Any], findings: list[Finding], output: OutputFolder, names: Sequence[str]
) -> tuple[dict[str, Any], tuple[Finding, ...]]:
    def write_record(tenancy: Tenancy) -> tuple[dict[str, Any], tuple[Finding, ...]]:
        applied = design.checks.applied([*findings, *tenancy.findings])
        record = {"format": 1, "name": design.name, "passed": passed(applied)} | figures
        record |= {"channel": design.channel_name} if design.channels else {}
        record |= {"findings": list(map(asdict, applied)), **tenancy.record_of(names), "versions": versions()}
        with writing(output.scratch / names[0]):
            write_summary(record := rounded(record), output.scratch / names[0])
        return record, applied

    return output.deliver(names, write_record)
