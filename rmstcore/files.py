"""Writing files whole or not at all, hashing them, and finding the ones that ship with the package."""

import csv
import hashlib
import io
import json
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from rmstcore.errors import NewerFormat

PACKAGE = Path(__file__).resolve().parent


def bundled(name: str) -> Path:
    """`Snakefile`, `workflow`, `reports` or `config`, or a path below one: in the wheel, else in the checkout."""
    installed = PACKAGE / "bundled"
    return (installed if installed.is_dir() else PACKAGE.parent) / name


def partial_of(path: Path) -> Path:
    """The name that a file or folder has until it is complete."""
    return path.with_name(f".{path.name}.partial")


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Open a file that takes the name `path` only once it is complete."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = partial_of(path)
    try:
        with partial.open("wb") as file:
            yield file
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_bytes(path: Path, content: bytes) -> None:
    with replacing(path) as file:
        file.write(content)


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode("utf-8", "backslashreplace"))


def copy(source: Path, target: Path) -> None:
    """The content alone: a read-only delivery must not make a folder that cannot be cleared."""
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(source, target)


def write_json(path: Path, value: Any) -> None:
    """Strict JSON: a caller encodes infinite and undefined numbers itself."""
    write_text(path, json.dumps(value, indent=1, ensure_ascii=False, allow_nan=False) + "\n")


def read_json(path: Path) -> Any:
    return json.loads(path.read_bytes())


def read_stored(path: Path, known: int = 1) -> Any:
    """A JSON file of ours, which another version may have written. `known` is the format that this one reads."""
    content = read_json(path)
    if content["format"] != known:
        raise NewerFormat(path, content["format"])
    return content


def csv_text(lines: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(lines)
    return text.getvalue()


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def digest(value: Any) -> str:
    """The SHA-256 of a JSON value, whatever the order of its keys."""
    return hashlib.sha256(json.dumps(value, sort_keys=True, separators=(",", ":")).encode()).hexdigest()


def walk(folder: Path) -> list[str]:
    """Every file and link below `folder`, as sorted relative paths. Links are listed, never followed."""
    found = []
    for parent, folders, names in os.walk(folder):
        links = [name for name in folders if Path(parent, name).is_symlink()]
        found += [Path(parent, name).relative_to(folder).as_posix() for name in names + links]
    return sorted(found)
