"""Reading a submission package, a folder or a zip file, back into the output folder that it was made from.

`package.json` lists each file's hash. In format 2 it is in the study's `misc/`, beside `run.zip`, which is the output
folder. In format 1 it is at the top, and gives the place in the output folder that each file came from. Nothing that it
or a zip file names is trusted to lie inside the package.
"""

import json
import shutil
import zipfile
import zlib
from pathlib import Path
from typing import Any

from rmstcore.errors import NewerFormat, Refusal, listing
from rmstcore.files import copy, replacing, sha256, walk
from rmstcore.provenance import manifest
from rmstcore.provenance.places import INDEX, inside
from rmstcore.provenance.trail import chained

FORMAT = 2
STUDY_INDEX = f"misc/{INDEX}"
RUN_ZIP = "misc/run.zip"
# From whichever folder an inspector gives, to the study's.
_WAYS = ("", "*/", "datasets/*/", "m5/datasets/*/", "*/datasets/*/", "*/m5/datasets/*/")
_MOST_FILES = 200_000


def index_bytes(index: dict[str, Any]) -> bytes:
    return json.dumps(chained(index), indent=1).encode() + b"\n"


def zip_member(name: str) -> zipfile.ZipInfo:
    """With a fixed time and permissions, so that the same files make the same bytes."""
    member = zipfile.ZipInfo(name)
    member.compress_type, member.external_attr = zipfile.ZIP_DEFLATED, 0o100644 << 16
    return member


def write_zip(files: dict[str, Path], target: Path) -> None:
    with replacing(target) as file, zipfile.ZipFile(file, "w") as archive:
        for name, path in sorted(files.items()):
            member = zip_member(name)
            member.file_size = path.stat().st_size
            with path.open("rb") as source, archive.open(member, "w") as packed:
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


def study_folder(folder: Path) -> Path | None:
    """The folder of a package of format 2 that is in this one, such as `m5` or an eCTD sequence, or is this one."""
    studies = {
        path.parent.parent
        for way in _WAYS
        for mark in (STUDY_INDEX, RUN_ZIP)
        for path in folder.glob(way + mark)
        if (path.parent.parent / "analysis/adam").is_dir()
    }
    if len(studies) > 1:
        raise Refusal(f"{folder} holds several packages: {listing(sorted(studies))}. Give one of these folders.")
    return next(iter(studies), None)


def index_name(folder: Path) -> str:
    return STUDY_INDEX if (folder / "analysis").is_dir() and (folder / "misc").is_dir() else INDEX


def read_index(folder: Path) -> dict[str, Any] | None:
    """None if it is not as it was written. `folder` is the study's, or the top of a package of format 1."""
    try:
        content = inside(folder, index_name(folder)).read_bytes()
        index = json.loads(content)
        if index_bytes(index) != content:
            return None
    except (OSError, ValueError, AttributeError, RecursionError):
        return None
    if index.get("format") not in (1, FORMAT):
        raise NewerFormat(folder / index_name(folder), index.get("format"))
    return index


def additions(folder: Path) -> list[str]:
    """The files in a folder that the package of format 2 in it did not come with."""
    study = study_folder(folder)
    index = read_index(study) if study else None
    if not (study and index and isinstance(index.get("files"), dict)):
        return []
    ours = {study / name for name in (*index["files"], STUDY_INDEX)}
    return [name for name in walk(folder) if folder / name not in ours and not manifest.is_litter(name)]


def restore(folder: Path, index: dict[str, Any], target: Path) -> list[str]:
    """Rebuild the output folder in `target`. Returns the package's own faults."""
    if index_name(folder) == INDEX:
        return _restore_by_file(folder, index, target)
    try:
        expected = {name: about["sha256"] for name, about in index["files"].items()}
        paths = {name: inside(folder, name) for name in expected}
        found = {name: sha256(path) for name, path in paths.items() if path.is_file()}
        faults = [f"{name}: {fault}" for name, fault in manifest.compare(expected, found).items()]
    except (Refusal, KeyError, TypeError, AttributeError) as error:
        return [f"{STUDY_INDEX}: not one that rmstcore writes ({error})"]
    faults += unzip(paths[RUN_ZIP], target) if RUN_ZIP in found else []
    if not faults and index.get("subject_data", True):
        faults += [f"{name}: the data sets have no copy of it" for name in _uncopied(target, found)]
    return faults


def _uncopied(run: Path, packaged: dict[str, str]) -> list[str]:
    """Signatures cover the run and not the index, so the data sets must be found in the run."""
    delivered = {path.relative_to(run).as_posix(): path for path in sorted(run.glob("*/inputs/data/*/*"))}
    hashes = {name: sha256(path) for name, path in delivered.items() if path.is_file() and not manifest.is_litter(name)}
    return [name for name, hashed in hashes.items() if hashed not in packaged.values()]


def _restore_by_file(folder: Path, index: dict[str, Any], target: Path) -> list[str]:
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
