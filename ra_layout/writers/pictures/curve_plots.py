"""A curve's panels: lines along one variable, and maps over two. Any further variables are held."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, TypeAlias

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from ra_layout.element.curve import Curve, unwrapped_deg
from ra_layout.element.family import Element
from ra_layout.element.response import first_angle, reflection_table
from ra_layout.element.variables import grid_of, unit_of
from ra_layout.units import Complexes, Floats, to_db, wrap_deg
from ra_layout.writers.pictures import plots

Panel: TypeAlias = Callable[[Axes], object]
Quantity: TypeAlias = Literal["phase", "loss", "cross"]

_NOTABLE = 0.05
"""A cross term, or a difference between the polarizations, that is smaller than this gets no panel."""
_MAP_POINTS = 61
_MOST_DOTS = 400
_MOST_CELLS_MARKED = 2000
_LEAST_DB = -40.0
_LEAST_SPAN_DEG = 10.0
"""Of a colour scale, so that it does not magnify rounding."""
_SURE_MAGNITUDE = 0.3
"""A term that falls below this may pass through zero, about which no phase can be unwrapped."""


def _label_of(name: str, element: Element | None) -> str:
    return element.label(name) if element else name.rpartition("_")[0]


def axis_title(name: str, element: Element | None) -> str:
    return f"{_label_of(name, element)}, {unit_of(name)}"


@dataclass(frozen=True, eq=False)
class _Slice:
    """A curve at its first angle, along one or two of its variables. The others are held at their middle samples."""

    curve: Curve
    shown: tuple[str, ...]
    element: Element | None = None
    """Which names the variables."""

    @property
    def samples(self) -> dict[str, Floats]:
        return {name: axis if name in self.shown else axis[[axis.size // 2]] for name, axis in self.curve.axes.items()}

    @property
    def titles(self) -> list[str]:
        """Of the axes. The first also says what is held."""
        first, *others = (axis_title(name, self.element) for name in self.shown)
        held = [
            f"{_label_of(name, self.element)} {axis[0]:.4g} {unit_of(name)}"
            for name, axis in self.samples.items()
            if name not in self.shown
        ]
        return [f"{first} (at {', '.join(held)})" if held else first, *others]

    def of(self, array: np.ndarray) -> np.ndarray:
        """[polarization, frequency, each variable shown] of one of the curve's arrays."""
        where = [slice(None) if name in self.shown else axis.size // 2 for name, axis in self.curve.axes.items()]
        index: tuple[Any, ...] = (0, 0, slice(None), slice(None), *where)
        return np.asarray(array[index])

    def fine_values(self, within: Curve) -> Floats:
        """[point, variable]: an even grid over the variables shown, as far as that curve has data."""
        axes = [
            np.linspace(one.low, one.high, _MAP_POINTS) if one.name in self.shown else axis.clip(one.low, one.high)
            for one, axis in zip(within.variables, self.samples.values(), strict=True)
        ]
        return grid_of(axes)

    def columns(self, values: Floats) -> Floats:
        """[variable shown, point] of values [point, variable]."""
        return values.T[[self.curve.names.index(name) for name in self.shown]]


@dataclass(frozen=True, eq=False)
class _Term:
    """What one panel shows."""

    view: _Slice
    quantity: Quantity
    polarization: int

    @property
    def name(self) -> str:
        if self.quantity == "cross":
            return "Cross-polar reflection"
        return f"Reflection {self.quantity} {self.view.curve.polarizations[self.polarization]}".strip()

    @property
    def unit(self) -> str:
        return "deg" if self.quantity == "phase" else "dB"

    def sampled(self, curve: Curve) -> Floats:
        """[frequency, each variable shown], of the view's own curve or of another in the same variables."""
        view = _Slice(curve, self.view.shown)
        if self.quantity == "phase":
            return np.asarray(view.of(curve.phase_deg)[self.polarization])
        terms = curve.cross if self.quantity == "cross" and curve.cross is not None else curve.magnitude
        return self._level_db(view.of(terms)[self.polarization])

    def interpolated(self, curve: Curve, frequency_ghz: float, values: Floats) -> Complexes:
        """[point] for values [point, variable], as a design would take it."""
        term = 2 if self.quantity == "cross" else self.polarization
        return reflection_table(curve, frequency_ghz, values)[:, 0, term]

    def shown(self, reflection: Complexes) -> Floats:
        return np.angle(reflection, deg=True) if self.quantity == "phase" else self._level_db(reflection)

    def _level_db(self, reflection: np.ndarray) -> Floats:
        level_db = 2 * to_db(np.abs(reflection))
        return np.maximum(level_db, _LEAST_DB) if self.quantity == "cross" else -level_db


def curve_panels(
    curve: Curve,
    element: Element | None,
    marked_ghz: float | None = None,
    under: Curve | None = None,
    in_use: Floats | None = None,
) -> dict[str, Panel]:
    """Each by a description of it, and the phase first. Lines are drawn for several frequencies, and maps for one.

    Args:
        marked_ghz: The frequency that matters most; by default the middle one.
        under: Our own curve, which then makes the lines and maps. `curve` is Palace's, and makes the dots.
        in_use: The values [cell, variable] that are drawn on a board, which are marked.
    """
    panels: dict[str, Panel] = {}
    first, *further = _slices_of(curve, element)
    for view in (first, *further):
        against = " and ".join(_label_of(name, None) for name in view.shown)
        draw = _draw_lines if len(view.shown) == 1 else _draw_map
        for term in _notable_terms(view):
            if term.quantity != "loss" or view is first:
                panel = partial(draw, term=term, marked_ghz=marked_ghz, under=under, in_use=in_use)
                panels[f"{term.name} against {against}"] = panel
    return panels


def _slices_of(curve: Curve, element: Element | None) -> list[_Slice]:
    """One that shows the first two variables which vary, and another if there are more."""
    varying = tuple(name for name, axis in curve.axes.items() if axis.size > 1) or curve.names[:1]
    return [_Slice(curve, shown, element) for shown in dict.fromkeys([varying[:2], varying[-2:]])]


def _notable_terms(view: _Slice) -> list[_Term]:
    curve = view.curve
    terms = [_Term(view, "phase", 0), _Term(view, "loss", 0)]
    if curve.has_one_falling_phase:
        return terms  # one size cannot set the two polarizations apart
    co = curve.magnitude[0, 0] * np.exp(1j * np.radians(curve.phase_deg[0, 0]))
    if np.abs(co[0] - co[-1]).max() > _NOTABLE:
        terms += [_Term(view, "phase", 1), _Term(view, "loss", 1)]
    if curve.cross is not None and np.abs(curve.cross[0, 0]).max() > _NOTABLE:
        terms.append(_Term(view, "cross", 0))
    return terms


def _nearest(curve: Curve, frequency_ghz: float) -> int:
    return int(np.abs(curve.frequencies_ghz - frequency_ghz).argmin())


def _draw_lines(axes: Axes, term: _Term, marked_ghz: float | None, under: Curve | None, in_use: Floats | None) -> None:
    """At up to five frequencies, and in bold the one nearest `marked_ghz`."""
    curve = term.view.curve
    (name,) = term.view.shown
    values = term.sampled(curve)
    count = curve.frequencies_ghz.size
    marked = -1 if marked_ghz is None else _nearest(curve, marked_ghz)
    shown = sorted({*np.linspace(0, count - 1, 5).round().astype(int).tolist(), max(marked, 0)})
    for i in shown:
        unit = " GHz" if i == shown[-1] else ""
        colour = "black" if i == marked else colormaps["viridis"](0.85 * i / max(count - 1, 1))
        style: dict[str, Any] = {"linewidth": 2.2 if i == marked else 1.1, "marker": ".", "markersize": 3}
        if under:
            ours = term.sampled(under)[i]
            apart = float(values[i, 0] - ours[0]) if term.quantity == "phase" else 0.0
            axes.plot(under.axes[name], ours + apart - wrap_deg(apart), color=colour, linewidth=0.8)
            style = {"linestyle": "", "marker": "o", "markersize": 4}
        axes.plot(curve.axes[name], values[i], color=colour, label=f"{curve.frequencies_ghz[i]:.4g}{unit}", **style)
    key = " (dots: Palace; lines: our solver)" if under else ""
    scale = f"{'level' if term.quantity == 'cross' else term.quantity}, {term.unit}"
    plots.label(axes, f"{term.name}, incidence {curve.theta_deg[0]:g} deg", term.view.titles[0] + key, scale)
    plots.legend(axes)
    if in_use is not None:
        (used,) = term.view.columns(in_use)
        axes.axvspan(used.min(), used.max(), color=plots.LAMINATE, zorder=0)


def _draw_map(axes: Axes, term: _Term, marked_ghz: float | None, under: Curve | None, in_use: Floats | None) -> None:
    """Between its samples, the curve is interpolated as a design would have it."""
    view = term.view
    curve = view.curve
    index = curve.frequencies_ghz.size // 2 if marked_ghz is None else _nearest(curve, marked_ghz)
    frequency_ghz = float(np.clip(marked_ghz or curve.frequencies_ghz[index], *curve.frequencies_ghz[[0, -1]]))
    mapped = first_angle(under or curve)
    values = view.fine_values(mapped)
    reflection = term.interpolated(mapped, frequency_ghz, values).reshape(_MAP_POINTS, _MAP_POINTS)
    grid = term.shown(reflection)
    sampled = term.sampled(curve)[index].ravel()
    colours = "magma"
    limits = (float(grid.min()), float(grid.max()))
    if term.quantity == "phase" and not under and np.abs(reflection).min() > _SURE_MAGNITUDE:
        grid = unwrapped_deg(grid, 0) + 360 * np.round((sampled[0] - grid[0, 0]) / 360)
        colours = "viridis"
        limits = (float(grid.min()), float(max(grid.max(), grid.min() + _LEAST_SPAN_DEG)))
    elif term.quantity == "phase":
        sampled = wrap_deg(sampled)
        colours = "twilight"
        limits = (-180.0, 180.0)
    elif term.quantity == "loss":
        limits = (min(limits[0], 0.0), float(np.clip(limits[1], 0.01, -_LEAST_DB)))
    _draw_grid(axes, view.columns(values), grid, colours, limits)
    samples = view.columns(grid_of(list(view.samples.values())))
    if under:
        style: dict[str, Any] = {"cmap": colours, "vmin": limits[0], "vmax": limits[1], "edgecolors": plots.BLUE}
        axes.scatter(samples[0], samples[1], 70, sampled, clip_on=False, zorder=3, **style)
    elif in_use is not None:
        used = view.columns(in_use)[:, :: 1 + len(in_use) // _MOST_CELLS_MARKED]
        axes.plot(*used, "o", markersize=2.2, color="white", markeredgecolor="black", markeredgewidth=0.3)
    elif samples.shape[1] <= _MOST_DOTS:
        axes.plot(*samples, ".", markersize=2, color="white")
    across, up = view.titles
    key = " (dots: Palace; map: our solver)" if under else ""
    angle = f" and {curve.theta_deg[0]:g} deg" if curve.theta_deg[0] else ""
    plots.label(axes, f"{term.name} at {frequency_ghz:.4g} GHz{angle}, {term.unit}", across, up + key, grid=False)


def _draw_grid(axes: Axes, points: Floats, grid: Floats, colours: str, limits: tuple[float, float]) -> None:
    """`grid` is [across, up], and spans the points [across or up, point]."""
    extent = [end for column in points for end in (column.min(), column.max())]
    plots.draw_image(axes, grid.T, extent, colours, limits)
    left, bottom, width, height = axes.get_position(original=True).bounds
    axes.set(aspect="auto", position=(left, bottom, 0.85 * width, height), xlim=extent[:2], ylim=extent[2:])


def draw_against(axes: Axes, curve: Curve, ours: Curve, element: Element | None) -> None:
    """The first polarization's phase in a user's curve and in ours, which has one of its frequencies."""
    frequency_ghz = float(ours.frequencies_ghz[0])
    view = _slices_of(curve, element)[0]
    term = _Term(view, "phase", 0)
    if len(curve.names) == 1:
        (name,) = curve.names
        theirs = term.sampled(curve)[_nearest(curve, frequency_ghz)]
        solved = term.sampled(ours)[0]
        apart = np.interp(ours.axes[name][0], curve.axes[name], theirs) - solved[0]
        label = "our solver, for the design"
        axes.plot(curve.axes[name], theirs, ".-", color=plots.BLUE, label="the file")
        axes.plot(ours.axes[name], solved + apart - wrap_deg(apart), "--", color=plots.ORANGE, label=label)
        plots.label(axes, f"At {frequency_ghz:g} GHz", view.titles[0], "phase, deg")
        plots.legend(axes)
        return
    values = view.fine_values(ours)
    of_file, of_solver = (term.interpolated(first_angle(one), frequency_ghz, values) for one in (curve, ours))
    apart_deg = np.angle(of_file * of_solver.conj(), deg=True)
    title = f"The file less our solver at {frequency_ghz:g} GHz, deg"
    if len(view.shown) == 1:
        axes.plot(view.columns(values)[0], apart_deg, color=plots.BLUE)
        plots.label(axes, title, view.titles[0], "phase, deg")
        return
    largest_deg = max(float(np.abs(apart_deg).max()), _LEAST_SPAN_DEG)
    _draw_grid(axes, view.columns(values), apart_deg.reshape(_MAP_POINTS, -1), "coolwarm", (-largest_deg, largest_deg))
    across, up = view.titles
    plots.label(axes, title, across, up, grid=False)
