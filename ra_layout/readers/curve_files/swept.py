"""Which of a file's parameters are the element's variables, and whether any other changes behind their backs."""

import numpy as np

from ra_layout.element.variables import SIZE, distinct_values, unit_of
from ra_layout.errors import InputError
from ra_layout.readers.curve_files.options import Options
from ra_layout.readers.selection import Log, distinct, listed, named, parameter
from ra_layout.units import Floats

AXES = ("theta", "phi", "polarization", "frequency")
"""The parameters that are of the wave, and not of the copper."""


def swept_parameters(parameters: dict[str, Floats], options: Options, log: Log) -> dict[str, str]:
    """The file's parameter for each variable, in the variables' order. `parameters` has a value for every sample."""
    values = {name: distinct(column) for name, column in parameters.items() if name not in AXES}
    varying = sorted((name for name in values if len(values[name]) > 1), key=lambda name: -len(values[name]))
    # Of two that `where` makes equal, the one on the right is swept unless the user says otherwise.
    tied = [named(key, parameters) for key, value in options.source.where.items() if named(str(value), parameters)]
    candidates = [name for name in varying if name != "filename" and name not in tied]
    if options.names == (SIZE,) and SIZE not in options.given_parameters and not options.own_names:
        swept = {SIZE: _the_size(candidates, varying, values, options)}
    else:
        swept = {name: _parameter_for(name, parameters, varying, options) for name in options.names}
    if len(set(swept.values())) < len(swept):
        pairs = listed(f"{name} from {found}" for name, found in swept.items())
        raise InputError(
            f"{options.files}: would give {pairs}. Name another for each with {options.name('variables')}."
        )
    for name, found in swept.items():
        if found not in varying and not (options.own_names and found in values):
            raise _no_sweep(name, found, varying, options)
    _refuse_loose([name for name in candidates if name not in swept.values()], swept, parameters, options, log)
    return swept


def _the_size(candidates: list[str], varying: list[str], values: dict[str, list[float]], options: Options) -> str:
    """Where one size tunes the element, its parameter needs no name so long as nothing else could be it."""
    likely = [name for name in candidates if name.lstrip("$").lower() in options.spellings(SIZE)] or candidates
    if len(likely) == 1:
        return likely[0]
    if not varying:
        raise _no_sweep(SIZE, "", varying, options)
    choices = listed(f"{name} ({len(values[name])} values)" for name in varying)
    several = (
        f" If several tune the element, name each with {options.name('variables')}."
        if options.design is None and len(likely) > 1
        else ""
    )
    raise InputError(
        f"{options.files}: the size could be {choices}. Say which, as with {options.example('size', varying[0])}."
        + several
    )


def _parameter_for(name: str, parameters: dict[str, Floats], varying: list[str], options: Options) -> str:
    """By the selector, or else by name. Never by order or by likeness, which could swap two variables."""
    if given := options.given_parameters.get(name):
        return parameter(given, parameters, options.files)
    found = [key for key in parameters if key.lstrip("$").lower() in options.spellings(name) and key not in AXES]
    found = [key for key in found if key.lower() == name] or [key for key in found if key in varying] or found
    if len(found) == 1:
        return found[0]
    has = f"Its swept parameters are {listed(varying)}" if varying else "No parameter varies in it"
    raise InputError(
        f"{options.files}: does not say which parameter is the element's {name}. {has}. Name the one for each of "
        f"{listed(options.names)}, as with {options.example('variables', {name: 'NAME'})}."
    )


def _no_sweep(name: str, found: str, varying: list[str], options: Options) -> InputError:
    return InputError(
        f"{options.files}: lacks a sweep of {'the size' if name == SIZE else name}: "
        + (f"{found} does not vary; {listed(varying)} do." if varying else "no parameter varies.")
        + " Export every run of the sweep, or give all of its files."
    )


def _refuse_loose(
    others: list[str], swept: dict[str, str], parameters: dict[str, Floats], options: Options, log: Log
) -> None:
    """Another parameter may vary only as a dimension that is worked out from the variables does."""
    loose = {}
    for name in others:
        # [run, each variable and then this parameter]
        runs = np.column_stack([parameters[key] for key in (*swept.values(), name)])
        runs = runs[np.isfinite(runs).all(axis=1)]
        if not len(runs):
            loose[name] = distinct(parameters[name])[0]
            continue
        runs = distinct_values(runs)[0]
        followed = [
            "the size" if variable == SIZE else variable
            for index, (variable, key) in enumerate(swept.items())
            if _moves_steadily(runs[:, [index, -1]], len(distinct(parameters[key])))
        ]
        if followed or (len(swept) > 1 and _is_linear(runs)):
            log.lines.append(f"{name} follows {followed[0] if followed else 'the variables'}")
        else:
            taken, counts = np.unique(runs[:, -1], return_counts=True)
            loose[name] = float(taken[counts.argmax()])
    if loose:
        raise InputError(
            f"{options.files}: besides {' and '.join(swept.values())}, "
            + listed(f"{name} takes {listed(distinct(parameters[name]), 4)}" for name in loose)
            + f". Keep one value of each, as with {options.example('where', loose)}."
        )


def _moves_steadily(pairs: Floats, count: int) -> bool:
    """Whether the second of [run, 2] takes one value for each of the first's `count`, and always moves the same way."""
    pairs = distinct_values(pairs)[0]
    steps = np.sign(np.diff(pairs[:, 1]))
    return bool(len(pairs) == count > 2 and abs(steps.sum()) == steps.size)


def _is_linear(runs: Floats) -> bool:
    """Whether the last column of [run, column] is linear in the others, with runs to spare that show it."""
    terms = np.column_stack([np.ones(len(runs)), runs[:, :-1]])
    misses = terms @ np.linalg.lstsq(terms, runs[:, -1], rcond=None)[0] - runs[:, -1]
    return bool(len(runs) > 2 * terms.shape[1] and np.abs(misses).max() < 1e-4 * np.ptp(runs[:, -1]))


def question_fixed_values(parameters: dict[str, Floats], units: dict[str, str], options: Options, log: Log) -> None:
    """A variable that the design fixes should have that value in the file, if the file names it."""
    for name, fixed in options.design.element.fixed.items() if options.design else ():
        for key, column in parameters.items():
            if key.lstrip("$").lower() in options.spellings(name) and units[key] in ("", unit_of(name)):
                found = distinct(column)
                if found and not np.allclose(found, fixed, rtol=1e-4, atol=1e-6):
                    log.warnings.append(
                        f"The design fixes {name} at {fixed:g}, and the file has {key} = {listed(found, 4)}. "
                        "Check that it is a sweep of this element."
                    )
