"""Write files so that a failed, interrupted or killed run leaves the earlier ones whole.

New files are made in a hidden scratch folder, and the files that they replace wait there until all are in place.
A run holds a lock in its folder, which the system drops if it dies. So the next run can tell, and clear up.
"""

import errno
import os
import re
import shutil
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from fnmatch import fnmatch
from itertools import count
from pathlib import Path

from ra_layout.errors import InputError, system_fault

_SCRATCH = re.compile(r"\.ra-layout-[0-9a-f]{8}")


@contextmanager
def writing(place: Path) -> Iterator[None]:
    """Explain a failure to write to a folder, or to a file in its scratch folder."""
    folder = place.parents[2] if len(place.parts) > 2 and _SCRATCH.fullmatch(place.parts[-3]) else place
    try:
        yield
    except UnicodeEncodeError:
        raise InputError(
            f"{folder}: cannot write there (this system's locale lacks letters of the name). Choose another with -o."
        ) from None
    except OSError as error:
        # A writer also reads: its templates, fonts, the library's own files.
        named = Path(os.fsdecode(error.filename)).absolute() if isinstance(error.filename, str | bytes | Path) else None
        elsewhere = named and not (named.is_relative_to(folder.absolute()) or folder.absolute().is_relative_to(named))
        if elsewhere or error.errno == errno.ENOMEM:
            raise
        full = error.errno in (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)
        raise InputError(
            f"{folder}: cannot write there ({error.strerror or error}). "
            f"{'Free some space, or choose' if full else 'Choose'} another folder with -o."
        ) from None


@contextmanager
def staged(folder: Path, keep: Mapping[str, Path] | None = None) -> Iterator[Path]:
    """Give a scratch folder whose files move into `folder`, all or none, when the block ends well.

    A folder that cannot be written is refused on entry, before any long work. A file that is replaced is deleted,
    unless by then `keep` says where its name is to go.
    """
    created = [parent for parent in (folder, *folder.parents) if not os.path.lexists(parent)]
    # Not mkdtemp: on Windows its private permissions would follow the files out.
    scratch = folder / f".ra-layout-{uuid.uuid4().hex[:8]}"
    try:
        with ExitStack() as held:
            with writing(folder):
                _clear_dead_runs(folder)
                scratch.mkdir(parents=True)
                held.callback(_remove, scratch)
                with suppress(OSError, NotImplementedError):  # some network drives have no locks
                    held.enter_context(_lock(scratch))
                (scratch / "old").mkdir()
                (scratch / "new").mkdir()
            yield scratch / "new"
            with writing(folder):
                _swap(scratch, folder, keep or {})
    except OSError as error:
        if error.errno in (errno.EPIPE, errno.ENOMEM):
            raise
        raise InputError(system_fault(error)) from error
    finally:
        for parent in created:
            with suppress(OSError, ValueError):
                parent.rmdir()


def refuse_to_replace(inputs: Iterable[Path], outputs: Sequence[Path]) -> None:
    """An input may hold wildcards. An output that it would match from then on counts as one."""
    for given in inputs:
        wild = re.search(r"[*?]", given.name)
        for path in outputs:
            if _same(given, path) or (wild and fnmatch(path.name, given.name) and _same(given.parent, path.parent)):
                raise InputError(
                    f"{given.with_name(path.name) if wild else given}: is an input, and an output would replace it. "
                    "Move it, or choose another place with -o."
                )


def _same(a: Path, b: Path) -> bool:
    try:
        return a.samefile(b)
    except (OSError, ValueError):
        return False


def _lock(scratch: Path) -> AbstractContextManager[object]:
    from filelock import FileLock  # not at the top: it would double the time of --help

    return FileLock(scratch / "lock", blocking=False)


def _clear_dead_runs(folder: Path) -> None:
    for scratch in folder.glob(".ra-layout-*"):
        ours = _SCRATCH.fullmatch(scratch.name) and (scratch / "new").is_dir() and not scratch.is_symlink()
        if not ours or not {path.name for path in scratch.iterdir()} <= {"new", "old", "lock"}:
            continue
        try:
            with _lock(scratch):
                pass
        except (OSError, NotImplementedError):
            continue  # its run is alive, or there is no telling
        if any((scratch / "new").iterdir()):  # it died before its last file was in place
            for backup in (scratch / "old").glob("*"):
                backup.replace(folder / backup.name)
        _remove(scratch)


def _remove(scratch: Path) -> None:
    """Unless it holds the only copy of an earlier file."""
    if not (any((scratch / "old").glob("*")) and any((scratch / "new").glob("*"))):
        shutil.rmtree(scratch, ignore_errors=True)


def _swap(scratch: Path, folder: Path, keep: Mapping[str, Path]) -> None:
    files, backups = sorted((scratch / "new").iterdir()), {}
    for target in (folder / file.name for file in files):
        if target.is_dir():
            raise InputError(f"{target}: is a folder, where a file is to go. Move it, or choose another with -o.")
        if os.path.lexists(target):
            backups[target] = keep.get(target.name, scratch / "old" / target.name)
    # All out, then all in: a file that another program holds open is found before anything new is in place.
    moves = [*backups.items(), *((file, folder / file.name) for file in files)]
    done = 0
    try:
        for source, destination in moves:
            destination.parent.mkdir(exist_ok=True)
            done += 1  # counted first, as an interrupt may come just after the move
            source.replace(destination)
    except BaseException as error:
        _undo(moves[:done], backups, scratch, folder)
        if isinstance(error, PermissionError):
            raise InputError(
                f"{folder / source.name}: cannot be replaced. Close the program that has it open and run again."
            ) from None
        raise


def _undo(moves: list[tuple[Path, Path]], backups: dict[Path, Path], scratch: Path, folder: Path) -> None:
    stuck = []
    for before, after in reversed(moves):
        try:
            if os.path.lexists(after) and not os.path.lexists(before):
                after.replace(before)
        except OSError:
            stuck.append(before.name)
    shelves = {backup.parent for backup in backups.values()}
    for shelf in shelves - {scratch / "old"}:
        with suppress(OSError):
            shelf.rmdir()
    if not stuck:
        return
    places = {shelf for shelf in shelves if any(shelf.glob("*"))}
    if scratch / "old" in places:
        with suppress(OSError):
            places.add((scratch / "old").rename(free_shelf(folder)))
            places.remove(scratch / "old")
    kept = (
        f" The earlier files that are not back in place are kept in {' and '.join(map(str, places))}." if places else ""
    )
    raise InputError(
        f"{folder}: is left incomplete, as {stuck[0]} is held by another program and could not be moved back. Do not "
        f"use its files.{kept} Close that program and run again."
    ) from None


def free_shelf(folder: Path) -> Path:
    """A new place for earlier files that must not be lost."""
    return next(shelf for number in count(1) if not os.path.lexists(shelf := folder / f"earlier-{number}"))
