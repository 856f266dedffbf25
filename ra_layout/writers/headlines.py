"""A summary's main figures in words, for the terminal and the report."""

from statistics import fmean
from typing import Any

_MOST_BEAMS = 8


def key_figures(summary: dict[str, Any]) -> list[tuple[str, str]]:
    """Rows of label and text."""

    def fill(template: str) -> str:
        return template.format(**summary)

    board = "{board_mm[0]:g} x {board_mm[1]:g} mm board, sizes {sizes_in_use_mm[0]:g} to {sizes_in_use_mm[1]:g} mm"
    ideal_dbi = fmean(beam["gain_dbi"] for beam in summary["ideal"]["beams"])
    efficiency = "spillover {spillover_efficiency:.0%}, aperture {aperture_efficiency:.0%}"
    rows = [
        ("Cells", fill("{elements:,} on a " + board)),
        *(("Ring cut" if summary["is_ring"] else "Beam", describe_lobe(b)) for b in summary["beams"][:_MOST_BEAMS]),
        ("Ideal phases", f"{ideal_dbi:.2f} dBi; as drawn {-summary['loss_against_ideal_db']:+.2f} dB"),
        ("Pattern", _pattern(summary)),
        ("Efficiency", fill(efficiency + "; best F/D {best_f_over_d:.2f}")),
        ("1 dB band", describe_bandwidth(summary["bandwidth_1db"])),
    ]
    if summary["bandwidth_1db"]:
        rows.append(("Squint", fill("{squint_deg:.2f} deg from {band_ghz[0]:g} to {band_ghz[1]:g} GHz")))
    if goals := summary["goals"]:
        met = (f"{g['name']} {g['achieved']:.2f} {g['unit']}" + ("" if g["met"] else " (missed)") for g in goals)
        rows.append(("Worst in band", ", ".join(met)))
    else:
        rows.append(("Phase error", fill("{phase_error_deg[rms]:.1f} deg rms, {phase_error_deg[max]:.1f} at most")))
    steps = "neighbours differ by {roughness[rms_step_mm]:.2f} mm rms, {roughness[max_step_mm]:.2f} at most"
    rows.append(("Roughness", fill(steps)))
    if summary["incidence"]:
        effect = "{incidence[rms_phase_deg]:.1f} deg rms and the gain by {incidence[gain_change_db]:+.2f} dB"
        rows.append(("Oblique rays", fill("change the phase by " + effect)))
    if study := summary["tolerances"]:
        worst = "{yield_fraction:.1%} of {trials} trials; at worst {worst_gain_change_db:+.2f} dB"
        rows.append(("Yield", worst.format(**study)))
    return rows


def describe_lobe(lobe: dict[str, Any]) -> str:
    width = f", {lobe['beamwidth_deg']:.1f} deg wide" if lobe["beamwidth_deg"] else ""
    ratio = "" if lobe["axial_ratio_db"] is None else f", axial ratio {lobe['axial_ratio_db']:.1f} dB"
    phi_deg = round(lobe["phi_deg"], 1) % 360
    return f"{lobe['gain_dbi']:.2f} dBi at theta {lobe['theta_deg']:.2f}, phi {phi_deg:.1f}{width}{ratio}"


def describe_bandwidth(width: dict[str, Any] | None) -> str:
    if width is None:
        return "not known: the data has one frequency"
    span = "{low_ghz:.2f} to {high_ghz:.2f} GHz, {percent:.1f} %".format(**width)
    return span + " or more (open-ended: the data stops)" if width["open_low"] or width["open_high"] else span


def _pattern(summary: dict[str, Any]) -> str:
    levels = [f"directivity {summary['directivity_dbi']:.2f} dBi"]
    if summary["sidelobe_db"] is not None:
        levels.append(f"side lobes {summary['sidelobe_db']:.1f} dB")
    if summary["shoulder_db"] is not None:
        levels.append(f"shoulders {summary['shoulder_db']:.1f} dB")
    if (depth_db := summary["null_depth_db"]) is not None:
        levels.append(f"null {depth_db:.0f} dB deep" + (" or more" if depth_db >= 60 else ""))
    return ", ".join(levels)
