"""The seal of a folder: `manifest.json`, which holds the hash of every other file in it."""

import hashlib
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NotRequired, TypedDict

from rmstcore.errors import NewerFormat
from rmstcore.files import read_stored, sha256, walk, write_json
from rmstcore.provenance.trail import LINE_ENDS
from rmstcore.results.records import EngineOrNone, Fingerprint, GitState, InputFile, Installation

FORMAT = 1
MANIFEST = "manifest.json"
# What Finder, Explorer, Office and LibreOffice leave in a folder that someone has merely looked at.
_LITTER = re.compile(r"\.DS_Store|\._.+|(eh)?thumbs\.db|desktop\.ini|~\$.+|~WR\w+\.tmp|\.~lock\..+#", re.IGNORECASE)


class SealedFile(TypedDict):
    sha256: str
    bytes: int
    rule: str | None  # that wrote it; None for what the run was given
    subject_level: NotRequired[bool]


class Lineage(TypedDict):
    command: str
    params: dict[str, Any]
    params_sha256: str
    inputs: dict[str, str]


class Part(TypedDict):
    key: str  # the SHA-256 of all that it is made from
    reused: bool


class Reuse(TypedDict):
    source: str | None  # the SHA-256 of the manifest of the version that any part was taken from
    parts: dict[str, Part]  # by the folder of a stage's output, or the name of a picture


class Manifest(TypedDict, total=False):
    """Every kind has the first five keys."""

    kind: str
    time: str
    engine: EngineOrNone
    environment: Installation
    files: dict[str, SealedFile]
    study: str
    seed: int
    git: GitState | None
    fingerprint: Fingerprint
    cut: str
    plan: dict[str, Any]  # its `sha256`, and itself as `written` and `resolved`
    inputs: dict[str, InputFile]
    rules: dict[str, Lineage]
    reuse: Reuse
    reproduces: str
    scenarios: dict[str, Any]  # a study's file: its `sha256`, and itself `resolved`
    verdicts: dict[str, str]  # of a qualification


def listing(folder: Path) -> dict[str, str]:
    """The SHA-256 of each file. Only plain files are opened, so a link cannot lead outside the folder."""
    paths = {name: folder / name for name in walk(folder)}
    return {
        name: sha256(path) if path.is_file() and not path.is_symlink() else "not a plain file"
        for name, path in paths.items()
    }


def is_litter(name: str) -> bool:
    return bool(_LITTER.fullmatch(name.rpartition("/")[2]))


def without_litter(found: dict[str, str]) -> dict[str, str]:
    """Of a `listing`. A link is never litter."""
    return {name: hashed for name, hashed in found.items() if not (is_litter(name) and len(hashed) == 64)}


def entries(folder: Path, writer: Callable[[str], str | None]) -> dict[str, SealedFile]:
    """A manifest's `files`. `writer` gives the rule that wrote a file, or None."""
    return {
        name: {"sha256": hashed, "bytes": (folder / name).stat().st_size, "rule": writer(name)}
        for name, hashed in listing(folder).items()
        if name.startswith("inputs/") or not is_litter(name)  # a plan may name any file
    }


def write_manifest(folder: Path, content: Manifest) -> None:
    write_json(folder / MANIFEST, {"format": FORMAT, **content})


def read_manifest(folder: Path) -> Manifest:
    return read_stored(folder / MANIFEST, FORMAT)


def compare(expected: dict[str, str], found: dict[str, str]) -> dict[str, str]:
    """Each file that is `changed`, `missing` or `added`. Litter counts only where it is expected."""
    return {
        name: "missing" if name not in found else "added" if name not in expected else "changed"
        for name in sorted(expected.keys() | without_litter(found).keys())
        if expected.get(name) != found.get(name)
    }


def in_words(found: dict[str, str]) -> list[str]:
    return [f"{name} {fault}" for name, fault in found.items()]


def _with_other_line_ends(path: Path) -> list[str]:
    unix = path.read_bytes().replace(b"\r\n", b"\n")
    return [hashlib.sha256(content).hexdigest() for content in (unix, unix.replace(b"\n", b"\r\n"))]


def faults(folder: Path, seal: str | None = None, *, without_subjects: bool = False) -> dict[str, str]:
    """How a folder differs from its manifest, and the manifest from `seal`, its hash in the trail."""
    found = {} if folder.is_symlink() else listing(folder)
    own = found.pop(MANIFEST, None)
    if own is None:
        return {MANIFEST: "missing"}
    try:
        files = read_manifest(folder)["files"] if len(own) == 64 else {}
        expected = {name: about["sha256"] for name, about in files.items()}
        withheld = {name for name, about in files.items() if without_subjects and about.get("subject_level")}
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
        if isinstance(error, NewerFormat) and seal in (own, None):
            raise
        return {MANIFEST: "changed"}
    differences = {MANIFEST: "changed"} if seal not in (own, None) or not files else {}
    differences |= compare(expected, found)
    for name, fault in differences.items():
        plain = fault == "changed" and len(found.get(name, own)) == 64
        if plain and files and (seal if name == MANIFEST else expected[name]) in _with_other_line_ends(folder / name):
            differences[name] = LINE_ENDS
    return {name: fault for name, fault in differences.items() if not (fault == "missing" and name in withheld)}
