"""Write files so that a failed or interrupted run leaves the earlier ones whole."""

import os
import shutil
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from ra_layout.errors import InputError


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """Give a scratch folder whose files move into `folder`, all or none, when the block ends well.

    A folder that cannot be written is refused on entry, before any long work.
    """
    created = [parent for parent in (folder, *folder.parents) if not os.path.lexists(parent)]
    # Not mkdtemp: on Windows its private permissions would follow the files out.
    scratch = folder / f".ra-layout-{uuid.uuid4().hex[:8]}"
    try:
        (scratch / "new").mkdir(parents=True)
        (scratch / "old").mkdir()
        yield scratch / "new"
        _swap(scratch / "new", scratch / "old", folder)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot write there ({error.strerror or error}). "
            "Free some space, or choose another folder with -o."
        ) from None
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        for parent in created:
            with suppress(OSError):
                parent.rmdir()


def refuse_to_replace(inputs: Iterable[Path], outputs: Sequence[Path]) -> None:
    existing = [path for path in outputs if os.path.exists(path)]  # noqa: PTH110  (never raises, unlike Path.exists)
    for given in filter(os.path.exists, inputs):
        if any(path.samefile(given) for path in existing):
            raise InputError(
                f"{given}: is an input, and an output would replace it. Move it, or choose another place with -o."
            )


def _swap(new: Path, old: Path, folder: Path) -> None:
    moves = []
    for file in sorted(new.iterdir()):
        target = folder / file.name
        if target.is_dir():
            raise InputError(f"{target}: is a folder, where a file is to go. Move it, or choose another with -o.")
        if os.path.lexists(target):
            moves.append((target, old / file.name))
        moves.append((file, target))
    try:
        for source, destination in moves:
            source.replace(destination)
    except BaseException as error:
        for before, after in reversed(moves):
            if os.path.lexists(after) and not os.path.lexists(before):
                after.replace(before)
        if isinstance(error, PermissionError):
            raise InputError(
                f"{folder / source.name}: cannot be replaced. Close the program that has it open and run again."
            ) from None
        raise
