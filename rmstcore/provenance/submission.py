"""Laying an output folder out as a submission, in `m5/datasets/<study>/`.

The output folder goes whole into `misc/run.zip`, under its own names. Beside it are the data sets, and the programs
in ASCII, under names that agencies accept.
"""

from dataclasses import dataclass, field
from pathlib import Path

from rmstcore.errors import Refusal
from rmstcore.files import copy, sha256, walk, write_bytes
from rmstcore.provenance import software, wheel
from rmstcore.provenance.archive import FORMAT, RUN_ZIP, STUDY_INDEX, index_bytes, write_zip
from rmstcore.provenance.dependencies import hashed_requirements
from rmstcore.provenance.manifest import Manifest, is_litter, listing, read_manifest
from rmstcore.provenance.package_names import file_name, plain_name
from rmstcore.provenance.packaged_plan import Places, packaged_plan
from rmstcore.provenance.places import PACKAGE, WORK, inside
from rmstcore.provenance.trail import Trail
from rmstcore.results.graph import CHECK
from rmstcore.results.records import Software

DATASETS = "analysis/adam/datasets"
PROGRAMS = "analysis/adam/programs"
GUIDE = f"{DATASETS}/adrg.pdf"


@dataclass
class PackagedFile:
    """A file that a plan names."""

    place: str  # in the study's folder
    written: str
    sha256: str
    cuts: list[str] = field(default_factory=list)


class Submission:
    def __init__(self, root: Path, work: Path, *, subject_data: bool) -> None:
        """`root` is an output folder that has been verified. The package is built in the empty folder `work`."""
        self.root, self.target, self.subject_data = root, work / "package", subject_data
        self.trail = Trail.read(root)
        found = {cut: read_manifest(root / cut) for cut in self.trail.seals()}
        if any(manifest["kind"] != "cut" for manifest in found.values()):
            raise Refusal(f"{root} holds more than the cuts of an analysis plan, and only those can be packaged.")
        in_order = sorted(found, key=lambda cut: (len(found[cut]["plan"]["resolved"]["cuts"]), found[cut]["time"]))
        self.manifests: dict[str, Manifest] = {cut: found[cut] for cut in in_order}
        self.last = in_order[-1]
        self.newest = max(reversed(self.manifests.values()), key=lambda manifest: manifest["time"])
        self.study = f"m5/datasets/{plain_name(self.newest['study'])}"
        self.folder = self.target / self.study
        self.wheels = {cut: wheel.find_wheel(root, found[cut]["environment"]["code"]) for cut in in_order}
        # The software that makes the package goes in too, as an earlier one may be unable to read it.
        self.code = software.identity()["code"]
        same = [found[cut]["environment"] for cut in in_order if found[cut]["environment"]["code"] == self.code]
        self.has_source, self.environment = bool(same), same[-1] if same else software.environment()
        source = root if wheel.find_wheel(root, self.code) else work
        (self.own_wheel,) = wheel.keep_wheel(source, self.code, work)  # its place in the run
        self._own = source / self.own_wheel
        self.archive: Path | None = None  # of the dependencies
        self.files: dict[tuple[str, str], PackagedFile] = {}  # by the path as written and the SHA-256

    @property
    def datasets(self) -> list[PackagedFile]:
        return [file for file in self.files.values() if file.place.startswith(DATASETS)]

    def installations(self) -> list[tuple[Path, Software]]:
        """Each wheel in the package that is needed, with the versions that it ran with."""
        pairs = [(path, self.manifests[cut]["environment"]) for cut, path in self.wheels.items() if path]
        pairs.append((self._own, self.environment))
        return list({(path, each["python"], *software.pins(each)): (path, each) for path, each in pairs}.values())

    def program(self, what: str, cut: str, ending: str = "txt") -> str:
        """The name in `programs/` of one of a cut's own files."""
        return f"{what}-{self._number(cut)}-{plain_name(cut)}.{ending}"

    def lay_out(self) -> None:
        self._run()
        places = self._inputs()
        for cut in self.manifests:
            self._cut_programs(cut, places)
        self.add_program("requirements.txt", self._requirements(self.environment))
        if self.has_source:
            self.add_program("rmstcore-source.txt", "".join(map(_listed, software.code_files().items())))

    def add_program(self, name: str, text: str) -> None:
        write_bytes(self.folder / PROGRAMS / name, text.encode("ascii", "backslashreplace"))

    def seal(self) -> None:
        index = {"format": FORMAT, "study": self.newest["study"], "subject_data": self.subject_data}
        files = {name: {"sha256": hashed} for name, hashed in listing(self.folder).items()}
        write_bytes(self.folder / STUDY_INDEX, index_bytes(index | {"files": files}))

    def _number(self, cut: str) -> int:
        return list(self.manifests).index(cut) + 1

    def _run(self) -> None:
        left_out = (f"{WORK}/", f"{PACKAGE}/", ".", *self._withheld())
        names = [name for name in walk(self.root) if not name.startswith(left_out)]
        files = {name: self.root / name for name in names if "/inputs/" in name or not is_litter(name)}
        write_zip(files | {self.own_wheel: self._own}, self.folder / RUN_ZIP)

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

    def _inputs(self) -> dict[str, Places]:
        """Copy each file once. The last cut's keep their names, and the others get the number of their last cut."""
        places: dict[str, Places] = {cut: {} for cut in self.manifests}
        for cut, manifest in reversed(self.manifests.items()):
            for written, about in manifest["inputs"].items():
                is_data, key = manifest["files"][about["copy"]].get("subject_level"), (written, about["sha256"])
                if key not in self.files:
                    taken = [Path(name).name for name in (GUIDE, RUN_ZIP, STUDY_INDEX, *self._places())]
                    name = file_name(written, taken, None if cut == self.last else self._number(cut))
                    self.files[key] = PackagedFile(f"{DATASETS if is_data else 'misc'}/{name}", *key)
                    source, target = inside(self.root / cut, about["copy"]), self.folder / self.files[key].place
                    if not about["bytes"]:  # a section or a style sheet; an eCTD takes no empty file
                        write_bytes(target, b"\n")
                    elif self.subject_data or not is_data:
                        copy(source, target)
                file = self.files[key]
                file.cuts.insert(0, cut)
                places[cut][written] = f"../datasets/{Path(file.place).name}" if is_data else f"../../../{file.place}"
        return places

    def _places(self) -> list[str]:
        return [file.place for file in self.files.values()]

    def _cut_programs(self, cut: str, places: dict[str, Places]) -> None:
        self.add_program(self.program("plan", cut), packaged_plan(self.root, cut, self.manifests, places))
        if CHECK in self.manifests[cut]["files"]:
            copy(self.root / cut / CHECK, self.folder / PROGRAMS / self.program("check", cut))
        recorded = self.manifests[cut]["environment"]
        pinned = self._requirements(recorded) if self.wheels[cut] else software.requirements(recorded)
        if pinned != self._requirements(self.environment):
            self.add_program(self.program("requirements", cut), pinned)

    def _requirements(self, recorded: Software) -> str:
        return hashed_requirements(self.archive, recorded) if self.archive else software.requirements(recorded)


def _listed(file: tuple[str, Path]) -> str:
    name, path = file
    content = path.read_bytes()
    return f"==== {name} (SHA-256 {sha256(path)})\n" + ("" if b"\0" in content else content.decode(errors="replace"))
