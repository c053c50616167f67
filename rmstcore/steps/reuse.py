"""Taking the parts of a cut whose inputs have not changed from its sealed version. docs/cuts.md has the rules.

A part is one stage of one analysis, or one picture. Its key is a hash of all that it is made from.
"""

import hashlib
import json
from collections import defaultdict
from collections.abc import Collection
from functools import cached_property
from pathlib import Path
from typing import Any, TypedDict

from rmstcore.files import read_json, write_bytes, write_json
from rmstcore.provenance.manifest import MANIFEST, Part, Reuse
from rmstcore.provenance.software import machine
from rmstcore.results.folder import CutFolder
from rmstcore.results.graph import writer

_FOLDER = "_reuse"  # in the work folder: `<cut>.json` is the offer, and `<cut>/<job>.json` says what a job did


class Offer(TypedDict):
    folder: str
    manifest: str | None  # its SHA-256
    keys: dict[str, str]  # by part
    files: dict[str, dict[str, str]]  # by part, the SHA-256 of each of its files


def offer(sealed: Path, seal: str, work: Path) -> None:
    """Let the jobs take from a sealed cut that has verified. `seal` is the trail's hash of its manifest."""
    content = (sealed / MANIFEST).read_bytes()
    if hashlib.sha256(content).hexdigest() != seal:
        return
    manifest = json.loads(content)
    keys = {name: part["key"] for name, part in manifest.get("reuse", {}).get("parts", {}).items()}
    files: dict[str, dict[str, str]] = defaultdict(dict)
    for name, about in manifest["files"].items():
        for part in keys.keys() & {name.rpartition("/")[0], name.rpartition(".")[0]}:
            files[part][name] = about["sha256"]
    write_json(work / _FOLDER / f"{sealed.name}.json", Offer(folder=str(sealed), manifest=seal, keys=keys, files=files))


class ReusableParts:
    """Those of one job, which writes below `root` or else into the cut's folder."""

    def __init__(self, folder: CutFolder, job: str, root: Path | None = None) -> None:
        self.folder, self.job, self.root = folder, job, root or folder.root
        self.records = folder.root.parent / _FOLDER / folder.root.name
        self.parts: dict[str, Part] = {}

    @cached_property
    def offer(self) -> Offer:
        path = self.records.with_name(f"{self.records.name}.json")
        return read_json(path) if path.exists() else Offer(folder="", manifest=None, keys={}, files={})

    @cached_property
    def _means(self) -> list[Any]:
        """What every part depends on."""
        run: Any = self.folder.run
        return [run["software"], machine(), run.get("portable"), run.get("dummy_arms")]

    def reused(self, name: str, inputs: Any) -> bool:
        """Copy a part into place, if the sealed one was made from the same `inputs`. If not, the caller makes it."""
        # The keys of a mapping are not sorted, because their order in a plan can decide that of the results.
        key = hashlib.sha256(json.dumps([name, inputs, self._means]).encode()).hexdigest()
        found = self._intact(name) if self.offer["keys"].get(name) == key else {}
        for file, content in found.items():
            write_bytes(self.root / file, content)
        self.parts[name] = Part(key=key, reused=bool(found))
        return bool(found)

    def _intact(self, name: str) -> dict[str, bytes]:
        """The cut verified when the run began, but may have been changed since."""
        sealed = self.offer["files"].get(name, {})
        try:
            found = {file: Path(self.offer["folder"], file).read_bytes() for file in sealed}
        except OSError:
            return {}
        return found if all(hashlib.sha256(found[file]).hexdigest() == sealed[file] for file in sealed) else {}

    def record(self) -> None:
        write_json(self.records / f"{self.job}.json", self.parts)


def recorded(folder: CutFolder, rules: Collection[str]) -> Reuse:
    """What the jobs of a cut have recorded, for its manifest. `rules` are those whose files it keeps."""
    seal = ReusableParts(folder, "seal")
    parts = {name: part for path in sorted(seal.records.glob("[!.]*.json")) for name, part in read_json(path).items()}
    parts = {name: part for name, part in parts.items() if writer(name) in rules}
    taken = any(part["reused"] for part in parts.values())
    return Reuse(source=seal.offer["manifest"] if taken else None, parts=dict(sorted(parts.items())))
