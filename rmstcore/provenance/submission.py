"""Laying an output folder out as a submission: `m5/datasets/<study>/analysis/adam/{datasets,programs}`.

Names are lower-case and programs are ASCII, as agencies ask. `package.json` says where in the output folder each
file came from, so that the sealed cuts can be put together again and verified.
"""

import json
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rmstcore.errors import Refusal
from rmstcore.files import copy, sha256, walk, write_bytes
from rmstcore.provenance import software, wheel
from rmstcore.provenance.archive import FORMAT, index_bytes
from rmstcore.provenance.manifest import Manifest, listing, read_manifest
from rmstcore.provenance.places import INDEX, PACKAGE, WORK
from rmstcore.provenance.trail import Trail


def plain_name(name: str) -> str:
    return re.sub(r"[^a-z0-9_.-]+", "-", name.lower()).strip("-.") or "file"


@dataclass
class Submission:
    root: Path  # the output folder, which has been verified
    target: Path
    subject_data: bool
    origins: dict[str, list[str]] = field(default_factory=dict)  # for each packaged file, its places in `root`
    datasets: dict[str, dict[str, Any]] = field(default_factory=dict)  # by SHA-256: its place here, name and cuts
    wheel: str | None = None

    def __post_init__(self) -> None:
        self.trail = Trail.read(self.root)
        self.manifests: dict[str, Manifest] = {cut: read_manifest(self.root / cut) for cut in self.trail.seals()}
        if any(manifest["kind"] != "cut" for manifest in self.manifests.values()):
            raise Refusal(f"{self.root} holds more than the cuts of an analysis plan, and only those can be packaged.")
        self.newest = max(reversed(self.manifests.values()), key=lambda manifest: manifest["time"])
        self.study = f"m5/datasets/{plain_name(self.newest['study']).replace('.', '-')}"
        self.adam = f"{self.study}/analysis/adam"

    def lay_out(self) -> None:
        self._datasets()
        withheld = self._withheld()
        for name in walk(self.root):
            if not name.startswith((f"{WORK}/", f"{PACKAGE}/", ".", *withheld)) and not self._is_dataset(name):
                self._add(f"{self.study}/misc/run/" + "/".join(map(plain_name, name.split("/"))), name)
        self._programs()

    def seal(self) -> None:
        files = {
            name: {"sha256": found, "from": self.origins.get(name, [])} for name, found in listing(self.target).items()
        }
        index = {"format": FORMAT, "study": self.newest["study"], "subject_data": self.subject_data, "files": files}
        write_bytes(self.target / INDEX, index_bytes(index))

    def place_of(self, origin: str) -> str:
        return next(place for place, origins in self.origins.items() if origin in origins)

    def _add(self, place: str, origin: str) -> str:
        """Copy a file in. Names that differ only in what `plain_name` drops are numbered."""
        folder, _, name = place.rpartition("/")
        stem, dot, ending = name.partition(".")
        number = 1
        while place in self.origins:
            number += 1
            place = f"{folder}/{stem}-{number}{dot}{ending}"
        copy(self.root / origin, self.target / place)
        self.origins[place] = [origin]
        return place

    def _datasets(self) -> None:
        """Each delivered file once, however many cuts read it."""
        for cut, manifest in self.manifests.items():
            for written, about in manifest["inputs"].items():
                if not manifest["files"][about["copy"]].get("subject_level"):
                    continue
                origin, name = f"{cut}/{about['copy']}", plain_name(Path(written).name)
                dataset = self.datasets.setdefault(about["sha256"], {"name": name, "place": None, "cuts": []})
                dataset["cuts"].append(cut)
                if dataset["place"]:
                    self.origins[dataset["place"]].append(origin)
                elif self.subject_data:
                    dataset["place"] = self._add(f"{self.adam}/datasets/{name}", origin)

    def _is_dataset(self, name: str) -> bool:
        return any(name in self.origins[dataset["place"]] for dataset in self.datasets.values() if dataset["place"])

    def _withheld(self) -> list[str]:
        """The beginnings of the names that hold subject-level data, if those are to be left out."""
        if self.subject_data:
            return []
        replaced = [entry["replaces"] for entry in self.trail.having("sealed") if entry["replaces"]]
        names = [f"{old['kept']}/" for old in replaced if "damage" in old]  # its manifest cannot be relied on
        for place in [*self.manifests, *(old["kept"] for old in replaced if old["kept"] and "damage" not in old)]:
            files = read_manifest(self.root / place)["files"]
            names += [f"{place}/{name}" for name, about in files.items() if about.get("subject_level")]
        return names

    def _programs(self) -> None:
        programs = self.target / self.adam / "programs"
        for number, (cut, manifest) in enumerate(self.manifests.items(), 1):
            plan = json.dumps(manifest["plan"]["resolved"], indent=1) + "\n"
            write_bytes(programs / f"plan-{number}-{plain_name(cut)}.txt", plan.encode("ascii"))
            if manifest["environment"] != self.newest["environment"]:
                pins = software.requirements(manifest["environment"])
                write_bytes(programs / f"requirements-{number}-{plain_name(cut)}.txt", _ascii(pins))
        write_bytes(programs / "requirements.txt", _ascii(software.requirements(self.newest["environment"])))
        if software.identity()["code"] == self.newest["environment"]["code"]:
            self.wheel = f"{self.study}/misc/{wheel.NAME}"
            wheel.write_wheel(self.target / self.wheel)
            write_bytes(programs / "rmstcore-source.txt", _ascii("".join(map(_listed, software.code_files().items()))))


def _ascii(text: str) -> bytes:
    return text.encode("ascii", "backslashreplace")


def _listed(file: tuple[str, Path]) -> str:
    name, path = file
    content = path.read_bytes()
    return f"==== {name} (SHA-256 {sha256(path)})\n" + ("" if b"\0" in content else content.decode(errors="replace"))
