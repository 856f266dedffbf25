"""The whole-antenna solver against openEMS and against itself: the picture and tables of docs/validation.md."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from ra_layout import load_design, make_layout, simulate
from ra_layout.design import Design
from ra_layout.radiation.far_field import far_field
from ra_layout.solver.finite.solve import solve_antenna
from ra_layout.solver.workers import local_workers
from ra_layout.units import Complexes, Floats
from ra_layout.writers.pictures import plots
from ra_layout.writers.pictures.files import full_wave_png
from studies.antennas import CASES, RESULTS, case_model, differences_db, horn_alone, their_s11, total_gain_dbi
from studies.pages import DOCS, put_table, save_picture

DOWN_DB = {
    "open feed, 180 mm": 15,
    "open feed, 144 mm": 15,
    "horn alone": 10,
    "with horn": 10,
    "offset horn": 10,
    "thick laminate": 10,
}
NOT_DRAWN = "open feed, 180 mm"
"""It is much like the next, and a little better."""


def overlay(axes: Axes, name: str, index: int, field: Callable[[Floats], Complexes], accepted: float) -> None:
    known = RESULTS[name]
    theta_deg = np.linspace(known["theta_deg"][0], known["theta_deg"][-1], 361)
    theirs = np.array(known["gain_dbi"][index])
    for phi_deg, ours, marks in zip(
        known["phi_deg"], total_gain_dbi(field, theta_deg, known["phi_deg"], accepted), theirs, strict=True
    ):
        if phi_deg % 90 == 0:
            (line,) = axes.plot(theta_deg, ours, label=f"phi = {phi_deg}")
            axes.plot(known["theta_deg"], marks, "o", color=line.get_color(), fillstyle="none", markersize=5)
    axes.set_ylim(theirs.max() - 37, theirs.max() + 3)
    plots.label(axes, f"{name.capitalize()}, {known['frequencies_ghz'][index]:g} GHz", "theta, deg", "total gain, dBi")
    axes.legend(fontsize=8)


def span(values: ArrayLike, form: str) -> str:
    return f"{np.min(values):{form}} to {np.max(values):{form}}"


def against_openems() -> None:
    figure, (*panels, match) = plots.panels(3, 2)
    pool = local_workers()
    rows = []
    for name, down_db in DOWN_DB.items():
        frequencies = RESULTS[name]["frequencies_ghz"]
        unaccounted = ""
        if name in CASES:
            solved = list(pool.map(partial(solve_antenna, case_model(name, pool)), frequencies))
            fields = [(one.field, one.accepted) for one in solved]
            s11 = [abs(one.s11 or 0) for one in solved]
            if CASES[name].horn:
                unaccounted = span([100 * (1 - sum(one.radiated) / one.accepted) for one in solved], "+.1f")
        else:
            alone = [horn_alone(frequency_ghz) for frequency_ghz in frequencies]
            fields = [(field, 1.0) for field, _ in alone]  # type: ignore[misc]
            s11 = [level for _, level in alone]
        peak, worst = np.transpose(
            [differences_db(name, f, *pair, down_db) for f, pair in zip(frequencies, fields, strict=True)]
        )
        shown = int(np.abs(peak).argmax())
        if name != NOT_DRAWN:
            overlay(panels.pop(0), name, shown, *fields[shown])
        mismatch = ""
        if "s11_db" in RESULTS[name]:
            theirs = [their_s11(name, frequency_ghz) for frequency_ghz in frequencies]
            (line,) = match.plot(frequencies, s11, ".-", label=name)
            match.plot(frequencies, theirs, "o", color=line.get_color(), fillstyle="none")
            mismatch = f"{np.abs(np.subtract(s11, theirs)).max():.2f}"
        rows.append(
            [name.capitalize(), span(peak, "+.2f"), f"{worst.max():.1f} (to -{down_db})", mismatch, unaccounted]
        )
    plots.label(match, "Match at the port", "frequency, GHz", "magnitude of S11")
    match.legend(fontsize=8)
    save_picture(figure, "whole-antenna")
    titles = [
        "Ours less openEMS",
        "At the peak, dB",
        "Worst in the cuts, dB",
        "Magnitude of S11",
        "Power unaccounted for, %",
    ]
    put_table("validation.md", "openems", titles, rows)


def against_itself() -> None:
    """The same copper at each accuracy, with the analytic figures first."""
    layout = make_layout(load_design("dual-beam"))
    rows = []
    for accuracy in ("analytic", "draft", "normal", "fine"):
        field = far_field(layout)
        if accuracy != "analytic":
            design = layout.design.model_copy(
                update={"solver": layout.design.solver.model_copy(update={"accuracy": accuracy})}
            )
            (field,) = simulate(replace(layout, design=design), [9.0]).far_fields
        beams = [f"{beam.gain_dbi:.2f} dBi at {beam.theta_deg:.2f}" for beam in field.beams]
        rows.append([accuracy if accuracy == "analytic" else f"`{accuracy}`", *beams, f"{field.null_depth_db:.0f}"])
    put_table(
        "validation.md", "refined", ["`dual-beam` at 9 GHz", "Beam at phi = 90", "Beam at phi = 270", "Null, dB"], rows
    )


def sample_picture() -> None:
    design = Design(band_ghz=(8.5, 11), feed={"model": "horn"}, pattern={"method": "single"})
    (DOCS / "img" / "full-wave.png").write_bytes(full_wave_png(simulate(make_layout(design))))


if __name__ == "__main__":
    against_openems()
    against_itself()
    sample_picture()
