"""The options that choose within a user's file, which `curve` and `compare` share."""

from argparse import ArgumentParser, Namespace

from ra_layout.errors import InputError


def add_selectors(parser: ArgumentParser, trace: str, columns: str) -> None:
    """`trace` says what a trace is, and `columns` is an example of titles."""
    add = parser.add_argument
    add("--where", metavar="NAME=VALUE", action="append", default=[], help="keep only these runs; may be repeated")
    add("--trace", metavar="NAME", help=f"the {trace} to use, if there are several")
    add("--columns", metavar="TITLES", help=f"titles for the columns, comma-separated, such as {columns}")
    add("--sheet", metavar="NAME", help="the workbook's sheet")


def where_of(options: Namespace) -> dict[str, str]:
    if bad := next((item for item in options.where if "=" not in item), None):
        raise InputError(f"--where: '{bad}' is not NAME=VALUE. Write it as pw=1.")
    return {name.strip(): value.strip() for name, _, value in (item.partition("=") for item in options.where)}


def variables_of(options: Namespace) -> dict[str, str]:
    """Each --variable may hold several pairs, with commas between them."""
    pairs = [pair.partition("=") for item in options.variables or () for pair in item.split(",")]
    if bad := [ours for ours, sign, _ in pairs if not sign]:
        raise InputError(f"--variable: '{bad[0]}' is not OURS=NAME. Write it as size_x_mm=Lx.")
    variables = {ours.strip(): theirs for ours, _, theirs in pairs}
    if len(variables) < len(pairs):
        raise InputError("--variable: names one variable twice. Give each once.")
    return variables


def columns_of(options: Namespace) -> tuple[str, ...]:
    return tuple(options.columns.split(",")) if options.columns else ()
