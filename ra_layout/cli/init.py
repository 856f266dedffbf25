"""`ra-layout init`."""

import json
import os
from argparse import ArgumentParser, Namespace
from pathlib import Path

from ra_layout.cli.terminal import print_rows
from ra_layout.errors import InputError
from ra_layout.pipeline.staging import staged, writing


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("example", metavar="EXAMPLE", nargs="?", help="the example to start from (default: dual-beam)")
    parser.add_argument("-o", "--output", metavar="FILE", type=Path, help="the file to write (default: EXAMPLE.toml)")
    parser.add_argument("--list", action="store_true", help="only list the examples")


def run(options: Namespace) -> int:
    from ra_layout.readers.design_toml import example, examples, name_after

    if options.list or not options.example:
        print("Examples:")
        print_rows([(name, text.partition("\n")[0].lstrip("# ")) for name, text in examples().items()])
    if not options.list:
        name = (options.example or "dual-beam").lower()
        text, path = example(name), options.output or Path(f"{name}.toml")
        # The name also names the output folder, which two designs must not share.
        quoted = json.dumps(name_after(path) or name, ensure_ascii=False)
        text = text.replace(f'name = "{name}"', f"name = {quoted}", 1)
        if os.path.lexists(path):
            raise InputError(f"{path}: already exists, and is left as it is. Name another file with -o.")
        with staged(path.parent) as scratch, writing(path.parent):
            (scratch / path.name).write_text(text, encoding="utf-8")
        print(f"Wrote {path}. Edit it, then run: ra-layout build {path}")
    return 0
