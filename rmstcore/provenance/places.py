"""Where we may read on a stored file's say-so, and where we may write on a user's."""

import os
import re
from pathlib import Path

from rmstcore.errors import Refusal
from rmstcore.provenance.manifest import MANIFEST
from rmstcore.provenance.trail import TRAIL

# A cut's ID cannot begin with an underscore, so none of these can be taken for one.
WORK = "_work"
HISTORY = "_history"
SIGNATURES = "_signatures"
SOFTWARE = "_software"
PACKAGE = "_package"
IN_USE = ".lock"  # held by the folder's one writer. On SMB a locked file cannot be read, so it is a file of its own
ATTRIBUTES = ".gitattributes"
UNSEALED = (IN_USE, ATTRIBUTES, ".gitignore", ".git")  # at the top of an output folder, and no part of the record
INDEX = "package.json"  # of a package
# A file and a folder that together mark a cut, or a package of format 1 or 2.
_SEALED = ((MANIFEST, "inputs"), (INDEX, "m5"), (f"misc/{INDEX}", "analysis"))


def inside(root: Path, name: str) -> Path:
    """A path that a trail, manifest or archive names, provided that it stays below `root` and passes no link."""
    path = root
    for part in name.split("/"):
        path /= part
        if part in ("", ".", "..") or re.search(r"[\\\x00]", part) or path.is_symlink():
            raise Refusal(f"{root} names the path {name!r}, which is not a plain path inside it. Get an intact copy.")
    return path


def require_writable(place: Path) -> None:
    """`place` is a folder, which need not exist yet."""
    there = next(path for path in (place, *place.absolute().parents) if os.path.lexists(path))
    if not (there.is_dir() and os.access(there, os.W_OK | os.X_OK)):
        problem = "is read-only" if there.is_dir() else "is not a folder"
        raise Refusal(f"Cannot write to {place}: {there} {problem}. Work in a folder that you can write to.")


def require_unsealed(place: Path) -> None:
    """Refuse a place within a sealed folder or a package, which would then no longer verify."""
    for folder in (place.resolve(), *place.resolve().parents):
        if any((folder / seal).exists() and (folder / part).is_dir() for seal, part in _SEALED):
            raise _belongs(place, folder)


def require_outside(place: Path) -> None:
    """For an `--out` that no trail records, and which therefore cannot be in an output folder either."""
    require_unsealed(place)
    for folder in place.resolve().parents:
        if folder.name == WORK:  # nothing there is sealed
            break
        if (folder / TRAIL).exists():
            raise _belongs(place, folder)
    require_writable(place if place.is_dir() else place.parent)


def require_new(place: Path) -> None:
    require_outside(place)
    if place.exists() and (place.is_file() or any(place.iterdir())):
        raise Refusal(f"--out: {place} exists already, and nothing is overwritten. Name a new place.")


def _belongs(place: Path, folder: Path) -> Refusal:
    return Refusal(f"--out: {place} is inside {folder}, where only sealed files belong. Name a place outside.")
