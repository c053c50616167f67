"""Reading a submission package, a folder or a zip file, back into the output folder that it was made from.

`package.json` lists each file's hash, and the place in the output folder that it came from. Nothing that it or the
zip file names is trusted to lie inside the package.
"""

import json
import shutil
import zipfile
import zlib
from pathlib import Path
from typing import Any

from rmstcore.errors import NewerFormat, Refusal
from rmstcore.files import copy, replacing
from rmstcore.provenance import manifest
from rmstcore.provenance.places import INDEX, inside
from rmstcore.provenance.trail import chained

FORMAT = 1
_MOST_FILES = 200_000


def index_bytes(index: dict[str, Any]) -> bytes:
    return json.dumps(chained(index), indent=1).encode() + b"\n"


def write_zip(folder: Path, names: list[str], target: Path) -> None:
    """With fixed times and permissions, so that the same files make the same bytes."""
    with replacing(target) as file, zipfile.ZipFile(file, "w") as archive:
        for name in names:
            member = zipfile.ZipInfo(name)
            member.compress_type, member.external_attr = zipfile.ZIP_DEFLATED, 0o100644 << 16
            member.file_size = (folder / name).stat().st_size
            with (folder / name).open("rb") as source, archive.open(member, "w") as packed:
                shutil.copyfileobj(source, packed)


def unzip(path: Path, target: Path) -> list[str]:
    """Returns the faults. Every member becomes a plain file below `target`, whatever it claims to be."""
    faults = []
    try:
        with zipfile.ZipFile(path) as archive:
            members = [member for member in archive.infolist() if not member.filename.endswith(("/", "\\"))]
            size = sum(member.file_size for member in members)
            if len(members) > _MOST_FILES or 3 * size > shutil.disk_usage(target).free:
                raise Refusal(
                    f"{path} unpacks to {len(members)} files and {size / 1e9:.1f} GB, more than the temporary folder "
                    "has room for. Point TMPDIR at a larger disk, if that size is what you expect."
                )
            for member in members:
                try:
                    place = inside(target, member.filename.replace("\\", "/"))  # as PowerShell writes them
                    place.parent.mkdir(parents=True, exist_ok=True)
                    with archive.open(member) as source, place.open("xb") as unpacked:
                        shutil.copyfileobj(source, unpacked)
                except (Refusal, FileExistsError, NotADirectoryError):
                    faults.append(f"{member.filename!r}: added, under a name that is taken or leads outside")
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, UnicodeError) as error:
        faults.append(f"{path.name}: the archive is damaged ({error})")
    return faults


def read_index(folder: Path) -> dict[str, Any] | None:
    """None if it is not as it was written."""
    try:
        content = inside(folder, INDEX).read_bytes()
        index = json.loads(content)
        if index_bytes(index) != content:
            return None
    except (OSError, ValueError, AttributeError, RecursionError):
        return None
    if index.get("format") != FORMAT:
        raise NewerFormat(folder / INDEX, index.get("format"))
    return index


def restore(folder: Path, index: dict[str, Any], target: Path) -> list[str]:
    """Rebuild the output folder in `target`. Returns the package's own faults."""
    found = manifest.listing(folder)
    del found[INDEX]
    try:
        faults = manifest.compare({name: about["sha256"] for name, about in index["files"].items()}, found)
        for name, about in index["files"].items():
            for origin in about["from"] if len(found.get(name, "")) == 64 else []:
                copy(inside(folder, name), inside(target, origin))
    except (Refusal, KeyError, TypeError, AttributeError, FileExistsError, NotADirectoryError) as error:
        return [f"{INDEX}: not one that rmstcore writes ({error})"]
    return [f"{name}: {fault}" for name, fault in faults.items()]
