"""rmstcore as a wheel. An output folder keeps one in `_software/` for each version of the code that sealed a cut."""

import base64
import hashlib
import io
import re
import zipfile
import zlib
from functools import cache
from importlib import metadata
from pathlib import Path

from rmstcore import __version__
from rmstcore.files import PACKAGE, bundled, digest, sha256, write_bytes
from rmstcore.provenance import manifest
from rmstcore.provenance.archive import zip_member
from rmstcore.provenance.places import SOFTWARE, inside
from rmstcore.provenance.software import code_files, files_below
from rmstcore.provenance.trail import Trail

_BUNDLED = "rmstcore/bundled/"
_NOT_CODE = re.compile(rf"{_BUNDLED}config/(?!.*\.\./).*|rmstcore-[^/]+\.dist-info/(licenses/)?[^/]+")
_MOST_BYTES = 200_000_000  # unpacked


def folder_of(code: str) -> str:
    """The place in an output folder for the wheel of the code with this hash."""
    return f"{SOFTWARE}/{code[:16]}"


def find_wheel(root: Path, code: str) -> Path | None:
    """The wheel in an output folder whose content has this hash."""
    wheels = sorted(inside(root, folder_of(code)).glob("rmstcore-*.whl"))
    return next((path for path in wheels if not path.is_symlink() and code_of(path) == code), None)


def keep_wheel(root: Path, code: str, work: Path) -> dict[str, str]:
    """See that `root` has this code's wheel. Returns its place and SHA-256, or nothing if other code is installed."""
    path = find_wheel(root, code)
    if path is None:
        name = f"rmstcore-{__version__}-py3-none-any.whl"
        if not (content := _installed(code)):
            return {}
        write_bytes(work / name, content)  # so that a run that is killed leaves no part of it in `root`
        path = inside(root, f"{folder_of(code)}/{name}")
        path.parent.mkdir(parents=True, exist_ok=True)
        (work / name).replace(path)
    return {path.relative_to(root).as_posix(): sha256(path)}


def code_of(wheel: Path) -> str | None:
    """The hash that a manifest would have for the code in a wheel, which is only read. None if it is damaged."""
    try:
        with zipfile.ZipFile(wheel) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MOST_BYTES:
                return None
            names = {name: name.removeprefix(_BUNDLED) for name in archive.namelist() if not _NOT_CODE.fullmatch(name)}
            if any(_in_wheel(own) != name for name, own in names.items()):
                return None
            return _code({own: archive.read(name) for name, own in names.items()})
    except (OSError, zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, ValueError):
        return None


def check_wheels(root: Path, trail: Trail, cuts: dict[str, Path]) -> tuple[dict[str, str], list[str]]:
    """The faults in `_software/` by name, and notes. `cuts` are the places of the current versions.

    A wheel that no seal records is in order if it has the code that its folder is named for: one of an earlier release
    may have been put there, or a run may have died just before sealing.
    """
    recorded = {name: hashed for entry in trail.having("sealed") for name, hashed in entry.get("wheel", {}).items()}
    found = {f"{SOFTWARE}/{name}": hashed for name, hashed in manifest.listing(inside(root, SOFTWARE)).items()}
    faults, notes = manifest.compare(recorded, found), []
    counted = [name for name in found if name in recorded or name in faults]
    codes = {name: code_of(root / name) if len(found[name]) == 64 else None for name in counted}
    for name, code in codes.items():
        if not (code and re.fullmatch(rf"{folder_of(code)}/rmstcore-[^/]+\.whl", name)):
            what = faults.get(name, "is as sealed")
            faults[name] = f"{what}, and is not a wheel of the code that its folder is named for"
        elif name not in recorded:
            del faults[name]
            notes.append(f"{name}: no seal records this wheel. It has the code {code}.")
    for cut, place in cuts.items():
        try:
            sealed = manifest.read_manifest(place)
            if sealed["kind"] == "cut" and sealed["environment"]["code"] not in codes.values():
                notes.append(f"{cut}: there is no wheel here of the software that made it.")
        except (OSError, ValueError, KeyError, TypeError, RecursionError):  # the check of the cut names the damage
            continue
    return faults, notes


def _in_wheel(name: str) -> str:
    return name if name.startswith("rmstcore/") else _BUNDLED + name


def _code(files: dict[str, bytes]) -> str:
    return digest({name: hashlib.sha256(content).hexdigest() for name, content in files.items()})


@cache
def _installed(code: str) -> bytes | None:
    files = {name: path.read_bytes() for name, path in code_files().items()}
    if _code(files) != code:
        return None
    # In a checkout, config/ is where a Snakemake user keeps a trial's own plan and data, which must not travel.
    examples = files_below(bundled("config")) if bundled("config").is_relative_to(PACKAGE) else ["plan.schema.json"]
    files |= {f"config/{name}": (bundled("config") / name).read_bytes() for name in examples}
    about, distribution = f"rmstcore-{__version__}.dist-info", metadata.distribution("rmstcore")
    described = {name: (distribution.read_text(name) or "").encode() for name in ("METADATA", "entry_points.txt")}
    return wheel_bytes({_in_wheel(name): content for name, content in files.items()}, about, described)


def wheel_bytes(files: dict[str, bytes], about: str, described: dict[str, bytes]) -> bytes:
    """A pure Python wheel of `files`, with the files `described` in its folder of metadata, `about`."""
    tags = b"Wheel-Version: 1.0\nGenerator: rmstcore\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
    files = files | {f"{about}/{name}": content for name, content in (described | {"WHEEL": tags}).items()}
    record = [f"{name},sha256={_encoded(content)},{len(content)}\n" for name, content in files.items()]
    files[f"{about}/RECORD"] = "".join([*record, f"{about}/RECORD,,\n"]).encode()
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in files.items():
            archive.writestr(zip_member(name), content, compresslevel=1)
    return packed.getvalue()


def _encoded(content: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(content).digest()).decode().rstrip("=")
