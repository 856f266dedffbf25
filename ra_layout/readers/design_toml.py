"""Design files, and the bundled examples."""

import difflib
import os
import re
import tomllib
from importlib import resources
from pathlib import Path

from ra_layout.design import Design
from ra_layout.design.whole import Origin
from ra_layout.errors import InputError
from ra_layout.readers.text import decode, encoding_remarks, plain, read_bytes
from ra_layout.schema.table import validate

_MAX_BYTES = 1_000_000
# A comment, a string, or a run of anything else.
_TOKEN = re.compile(
    r"""#[^\n]*|\"\"\"[\s\S]*?\"\"\"|"(?:[^"\\\n]|\\.)*"?|'[^'\n]*'|[\u201c\u201e][^\n\u201c\u201d]*[\u201c\u201d]"""
    r"""|(?P<bare>[^#"'\u201c\u201e]+)"""
)


def examples() -> dict[str, str]:
    """Each bundled design file's text, by name. Its first line says what it is."""
    files = sorted((resources.files("ra_layout") / "examples").iterdir(), key=lambda file: file.name)
    return {file.name.removesuffix(".toml"): file.read_text("utf-8") for file in files if file.name.endswith(".toml")}


def example(name: str) -> str:
    known = examples()
    if name.lower() not in known:
        near = difflib.get_close_matches(name.lower(), known, 1)
        hint = f"Did you mean '{near[0]}'?" if near else f"The examples are {', '.join(known)}."
        raise InputError(f"{name}: is neither a file nor a bundled example. {hint}")
    return known[name.lower()]


def load_design(source: str | Path) -> Design:
    """Read a design. Anything wrong with it raises `InputError`, which names the key or the line.

    Args:
        source: A TOML file or, if there is no such file, the name of a bundled example.

    Example:
        >>> load_design("dual-beam").feed.q
        5.0
    """
    path = Path(source)
    if re.fullmatch(r"[\w-]{1,100}", str(source)) and not path.is_file():
        text, origin = example(str(source)), Origin(example=str(source).lower())
    else:
        data = read_bytes(path, _MAX_BYTES)
        text = decode(data, path)
        origin = Origin(file=path.absolute(), doubt=_doubt(text) if encoding_remarks(data) else "")
    try:
        tables = tomllib.loads(_TOKEN.sub(_tidy, text))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source}: {_syntax_fault(error, text)} {origin.doubt}".rstrip()) from None
    if not tables:
        raise InputError(f"{source}: is empty. `ra-layout init` writes a design to start from.")
    if not any(key.lower() == "name" for key in tables):
        tables["name"] = name_after(path)
    try:
        return validate(Design, tables, folder=path.parent).read_from(origin)
    except InputError as error:
        raise InputError(f"{source}: {error} {origin.doubt}".rstrip()) from None


def name_after(path: Path) -> str:
    """A design's name from its file's. Bytes that the locale could not read are tried as UTF-8."""
    return path.stem.encode(errors="surrogateescape" if os.name != "nt" else "replace").decode(errors="replace")[:100]


def _doubt(text: str) -> str:
    """In a comment, a wrong guess does no harm."""
    if odd := next((token[0] for token in _TOKEN.finditer(text) if token[0][0] != "#" and not token[0].isascii()), ""):
        return (
            f"The design file is not UTF-8, so its encoding was guessed to be Windows-1252, which gives "
            f"{' '.join(odd.split())[:60]}. If that is garbled, save the file as UTF-8."
        )
    return ""


def _tidy(token: re.Match[str]) -> str:
    """Undo what keyboards and word processors do, and leave the user's own text alone."""
    text = token.group()
    if token["bare"]:
        return re.sub(r"\b(True|False|TRUE|FALSE)\b", lambda word: word.group().lower(), plain(text))
    if text[0] in "\u201c\u201e":
        text = f'"{text[1:-1]}"'
    # In a Windows path such as "data\new.csv", TOML would read \n as a line break.
    is_path = re.search(r'\.\w{1,5}"$', text) and text[0] == '"'
    if is_path and "\\" in re.sub(r'\\\\|\\u[0-9a-fA-F]{4}|\\"', "", text):
        return text.replace("\\", "/")
    return text


def _syntax_fault(error: Exception, text: str) -> str:
    place = re.search(r" \(at line (\d+), column \d+\)", str(error))
    if not place:
        return f"is not valid TOML ({str(error)[:100]}). Check for an unclosed quote or bracket."
    line = text.split("\n")[int(place[1]) - 1].strip()
    remedy = "Write one key = value a line, with text in double quotes"
    if re.search(r"=\s*-?\d+,\d", plain(line)):
        remedy = "Write decimals with a point, not a comma"
    elif re.search(r"=\s*-?[\d.]+\s*[a-zA-Z\u00b0]+", line):
        remedy = "Write the number alone: the key carries the unit"
    return f"line {place[1]}: {str(error)[: place.start()]}, in {line[:80]!r}. {remedy}."
