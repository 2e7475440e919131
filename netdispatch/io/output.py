"""Writing a study's files: all of them or none, and never over a file that is not ours.

A manifest in the folder holds the SHA-256 of each file that we wrote. A file that is not in it, or that has
changed since, is the user's.
"""

import hashlib
import json
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from netdispatch.model.budget import Budget
from netdispatch.model.errors import abridge, bad_input

MANIFEST = ".netdispatch.json"


@contextmanager
def _writing(place: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        mend = "Close any program that has its files open, or choose another folder with --out."
        raise bad_input(place, "", f"it cannot be written ({error.strerror})", mend) from error


def write_atomically(path: Path, data: bytes) -> None:
    with _writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
        partial.write_bytes(data)
        partial.replace(path)


def _sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def written_by_us(folder: Path) -> dict[str, str]:
    """The files that we wrote and that are still as we wrote them."""
    ours = {}
    with suppress(OSError, ValueError, AttributeError, TypeError):
        for name, hashes in json.loads((folder / MANIFEST).read_bytes()).items():
            path = folder / name
            inside = path.resolve().is_relative_to(folder.resolve()) and path.is_file() and not path.is_symlink()
            if inside and (found := _sha256(path.read_bytes())) in hashes:
                ours[name] = found
    return ours


def require_free(folder: Path, names: Iterable[str]) -> None:
    """Refuse, before any work is done, a folder that cannot be written or where these names are the user's."""
    with _writing(folder):
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        tempfile.TemporaryFile(dir=nearest).close()
    ours = written_by_us(folder)
    if theirs := [name for name in names if os.path.lexists(folder / name) and name not in ours]:
        problem = f"{abridge(theirs)} would be overwritten, but netdispatch did not write it or it was edited since"
        raise bad_input(folder, "", problem, "Move it away, or choose another folder with --out.")


def publish(folder: Path, files: Mapping[str, bytes]) -> None:
    """Replace the earlier run's files by these."""
    require_free(folder, files)
    earlier = written_by_us(folder)
    with _writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        staging = Path(tempfile.mkdtemp(prefix=".staging-", dir=folder))
        moves = [(folder / name, staging / f"old-{at}") for at, name in enumerate(earlier)]
        moves += [(staging / f"new-{at}", folder / name) for at, name in enumerate(files)]
        made: list[tuple[Path, Path]] = []
        try:
            for at, (name, data) in enumerate(files.items()):
                (staging / f"new-{at}").write_bytes(data)
                (folder / name).parent.mkdir(exist_ok=True)
            # Both versions count as ours, so that even a crash between two renames does not lock the folder.
            hashes = {name: [found] for name, found in earlier.items()}
            hashes |= {name: [_sha256(data), *hashes.get(name, [])] for name, data in files.items()}
            write_atomically(folder / MANIFEST, json.dumps(hashes, indent=1).encode())
            with Budget().catching_interrupt():
                for source, target in moves:
                    os.replace(source, target)
                    made.append((source, target))
        except BaseException:
            for source, target in reversed(made):
                os.replace(target, source)
            raise
        finally:
            shutil.rmtree(staging, ignore_errors=True)
