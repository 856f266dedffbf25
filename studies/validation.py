"""The solver against other people's results: the pictures and tables of docs/validation.md."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes

from ra_layout import Design, far_field, load_design, make_layout
from ra_layout.element.cell import UnitCell
from ra_layout.element.curve import Curve
from ra_layout.element.incidence import reflected_weights
from ra_layout.element.response import reflection_table
from ra_layout.pipeline.curves.bundled import bundled_curve
from ra_layout.pipeline.curves.supply import simulated
from ra_layout.solver.accuracy import PRESETS
from ra_layout.solver.periodic.request import Sweep, along_size
from ra_layout.units import Floats, wrap_deg
from ra_layout.writers.pictures import plots
from ra_layout.writers.pictures.curve_plots import curve_panels
from studies import references as known
from studies.pages import put_table, save_picture


def solved(cell: UnitCell, sizes: Floats, frequencies: Floats, theta: Floats, phi: float, accuracy: str) -> Curve:
    lists = (tuple(np.round(axis, 6).tolist()) for axis in (sizes, frequencies, theta))
    return simulated(
        Sweep(cell, along_size(next(lists)), next(lists), next(lists), (phi,), accuracy), estimate_error=False
    )


def hex_rings(accuracy: str, axes: Axes | None) -> list[str]:
    sizes = np.arange(20, 56) / 10 if axes else np.array(known.HEX_SIZES_MM)
    curve = solved(known.HEX_CELL, sizes, np.array(known.HEX_FREQUENCIES_GHZ), np.zeros(1), 0, accuracy)
    at = np.searchsorted(curve.sizes_mm, known.HEX_SIZES_MM)
    if axes:
        draw_phase, _ = curve_panels(curve, known.HEX_CELL.element).values()
        draw_phase(axes)
        axes.plot(known.HEX_SIZES_MM, known.HEX_PHASE_DEG.T, "ko", fillstyle="none", markersize=5)
        plots.label(axes, "Hex-rings; circles: our second solver", "Lr, mm", "phase, deg")
    phase, magnitude = curve.phase_deg[0, 0, 0][:, at], curve.magnitude[0, 0, 0][:, at]
    return [f"{np.abs(phase - known.HEX_PHASE_DEG).max():.1f}", f"{np.abs(magnitude - known.HEX_MAGNITUDE).max():.4f}"]


def strip(accuracy: str, axes: Axes | None) -> list[str]:
    theta, error = np.arange(0.0, 61, 5), 0.0
    for phi in (0.0, 60.0):
        curve = solved(known.STRIP_CELL, np.array([40.0]), np.array([3.0]), theta, phi, accuracy)
        assert curve.cross is not None
        te, tm = (curve.magnitude * np.exp(1j * np.radians(curve.phase_deg)))[:, 0, :, 0, 0].T
        ours = np.column_stack([te, known.STRIP_CROSS_SIGN * curve.cross[:, 0, 0, 0, 0], tm])
        theirs = np.array([known.STRIP_REFLECTION[angle, phi] for angle in theta[::6]])
        error = max(error, float(np.abs(ours[::6] - theirs).max()))
    if axes:
        axes.plot(theta, np.abs(ours), label=["TE to TE", "TE to TM", "TM to TM"])
        axes.plot(theta[::6], np.abs(theirs), "ko", fillstyle="none")
        plots.label(axes, "Strip at phi = 60; circles: QUPES", "theta, deg", "|reflection|")
        axes.legend(fontsize=8)
    return [f"{error:.3f}"]


def patch_in_ring(accuracy: str, axes: Axes | None) -> list[str]:
    tables = {"PSSFSS": known.LI_PSSFSS, "HFSS": known.LI_HFSS, "CST": known.LI_CST}
    sizes = np.unique([size for table in tables.values() for size in table])
    phase = solved(known.LI_CELL, sizes, np.array([10.0]), np.zeros(1), 0, accuracy).phase_deg[0, 0, 0, 0]
    phase = phase - phase[0] + wrap_deg(phase[0] + known.LI_TO_GROUND_DEG)
    if axes:
        axes.plot(sizes, phase, label="ra-layout")
        for (name, table), marker in zip(tables.items(), "os^", strict=True):
            axes.plot(list(table), list(table.values()), marker, fillstyle="none", label=name)
        plots.label(axes, "Patch in a ring, 10 GHz", "outer side, mm", "phase at the ground plane, deg")
        axes.legend(fontsize=8)
    return [f"{np.abs(np.interp(list(t), sizes, phase) - list(t.values())).max():.1f}" for t in tables.values()]


def cross(accuracy: str, axes: Axes | None) -> list[str]:
    error = 0.0
    for permittivity, resonance_ghz in known.CROSS_RESONANCE_GHZ.items():
        frequencies = resonance_ghz * np.linspace(0.85, 1.15, 301)
        cell = known.cross_cell(permittivity)
        level = solved(cell, np.array([known.CROSS_MM]), frequencies, np.zeros(1), 0, accuracy).magnitude[0, 0, 0, :, 0]
        error = max(error, abs(frequencies[level.argmax()] / resonance_ghz - 1))
        if axes:
            axes.plot(frequencies, level, label=f"permittivity {permittivity:g}")
            axes.plot(resonance_ghz, 1, "ko", fillstyle="none")
            plots.label(axes, "Cross; circles: published resonances", "frequency, GHz", "|reflection|")
            axes.legend(fontsize=8)
    return [f"{100 * error:.1f}"]


def interpolation_errors() -> Floats:
    """The bundled curve between its samples, against solving there, for TE and TM."""
    random, curve, errors = np.random.default_rng(0), bundled_curve(), []
    for size, phi in random.uniform([2, 0], [5.5, 90], (30, 2)).round(3):
        frequencies, theta = np.sort(random.uniform([8.5, 0], [11, 38], (4, 2)).round(3), axis=0).T
        exact = solved(Design().cell, np.array([size]), frequencies, theta, phi, "normal")
        turn = np.full(4, np.radians(phi))
        for mode, axis in enumerate(([-np.sin(turn), np.cos(turn)], [np.cos(turn), np.sin(turn)])):
            weights = reflected_weights(curve, np.radians(theta), turn, np.array(axis, complex))
            for i, frequency in enumerate(frequencies):
                found = np.einsum(
                    "pc,pcak,ak->c", axis, weights, reflection_table(curve, frequency, np.array([size]))[0]
                )
                errors.append(np.abs(wrap_deg(np.degrees(np.angle(found)) - exact.phase_deg[:, 0, mode, i, 0])))
    return np.ravel(errors)


def incidence_rows() -> list[list[str]]:
    rows = []
    for name in ("single-beam", "dual-beam", "dish"):
        design = load_design(name)
        local = make_layout(design)
        plain = make_layout(
            design.model_copy(update={"solver": design.solver.model_copy(update={"incidence": "normal"})})
        )
        fields = (far_field(plain), far_field(replace(plain, curve=local.curve)), far_field(local))
        rows.append([f"`{name}`", *(f"{field.beam_gains_dbi.mean():.2f}" for field in fields)])
    return rows


def main() -> None:
    figure, panels = plots.panels(2, 2)
    cases = list(zip((hex_rings, strip, patch_in_ring, cross), panels, strict=True))
    columns = [
        [text for case, axes in cases for text in case(name, axes if name == "normal" else None)] for name in PRESETS
    ]
    save_picture(figure, "validation")
    labels = {
        "Hex-rings: phase, deg": "6",
        "Hex-rings: magnitude": "0.01",
        "Strip against QUPES: complex difference": "0.015",
        "Patch in a ring against PSSFSS, deg": "8",
        "The same against HFSS, deg": "15",
        "The same against CST, deg": "",
        "Cross: resonance, %": "2",
    }
    rows = [[*label, *found] for label, *found in zip(labels.items(), *columns, strict=True)]
    put_table("validation.md", "cases", ["Largest difference", "Tolerance", *(f"`{name}`" for name in PRESETS)], rows)
    percentiles = [f"{value:.2f}" for value in np.percentile(interpolation_errors(), [50, 90, 100])]
    put_table("validation.md", "interpolation", ["Median, deg", "90th percentile", "Largest"], [percentiles])
    titles = [
        "Gain, dBi",
        "Normal incidence throughout",
        "Those sizes at their own angles",
        "Sizes chosen for their angles",
    ]
    put_table("validation.md", "incidence", titles, incidence_rows())


if __name__ == "__main__":
    main()
