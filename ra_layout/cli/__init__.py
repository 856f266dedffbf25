"""The command line. A command's module has `add_arguments` and `run`, and imports its machinery in `run`."""

import argparse
import io
import os
import re
import signal
import sys
from collections.abc import Sequence
from importlib import import_module

from ra_layout import __version__
from ra_layout.cli.machine import (
    Terminated,
    end_with_launcher,
    fit_memory_limit,
    is_closed_pipe,
    shortage,
    spare_idle_work,
    unwinding_on_signals,
)
from ra_layout.errors import InputError

_COMMANDS = {
    "build": "turn a design into artwork, CST macros, a far-field check and a report",
    "simulate": "solve the whole antenna full-wave, with its horn",
    "init": "write a commented design file: an example, or one tuned for your frequency",
    "cell": "simulate the element's size-phase curve",
    "curve": "convert a curve from CST, HFSS, Palace or a table, and show how it was read",
    "coupon": "make test pieces for a waveguide simulator, and fit the board to their measurement",
    "check": "check a DXF, GDS or Gerber file against the rules and a design",
    "compare": "lay another solver's or a measured pattern over ours",
}
_BY_SIGNAL = 128
"""As in a shell, a run that a signal ends has this status plus the signal's number."""
_CLOSED_PIPE = 141


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command. The status is 0 when good, 1 when a check failed, 2 for bad input or a shortage."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a redirected Windows console is not Unicode
    spare_idle_work()
    try:
        options = _parse([_at_home(word) for word in (sys.argv[1:] if arguments is None else arguments)])
        with unwinding_on_signals():
            end_with_launcher()
            fit_memory_limit()
            status = int(options.run(options))
            print(end="", flush=True)  # a closed pipe is to show here, and not as Python exits
            return status
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt as stop:
        from ra_layout.solver.workers import stop_workers

        stop_workers()
        print(
            "interrupted; earlier outputs are as they were", *getattr(stop, "__notes__", ()), sep="\n", file=sys.stderr
        )
        return _BY_SIGNAL + (stop.signal_number if isinstance(stop, Terminated) else signal.SIGINT)
    except Exception as error:
        if is_closed_pipe(error):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return _CLOSED_PIPE
        if (cause := shortage(error)) is None:
            raise
        print(f"error: {cause}", file=sys.stderr)
        return 2


def _parse(words: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="ra-layout", description="Reflectarray design, from phases to artwork.")
    parser.add_argument("--version", action="version", version=f"ra-layout {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, purpose in _COMMANDS.items():
        # No abbreviations: one that works today would break when a flag is added.
        command = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        if words[:1] == [name]:
            module = import_module(f"{__name__}.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser.parse_args(words or ["--help"])


def _at_home(word: str) -> str:
    """Windows shells pass `~/out` on as it is, which would make a folder named `~`."""
    return os.path.expanduser(word) if re.match(r"~[/\\]", word) else word  # noqa: PTH111  (it is yet to be parsed)
