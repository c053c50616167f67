"""A study: one sealed folder that is made from one file of scenarios.

A sort of study is the module `steps/<NAME>.py`, whose `FOLDER` is a subclass of `StudyFolder`, and
`workflow/rules/<NAME>.smk`, whose rules end in `<NAME>/results.csv`. Staging, report and seal are shared.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from rmstcore.files import copy, digest, read_json, sha256, write_json
from rmstcore.provenance import software
from rmstcore.provenance.manifest import entries, write_manifest
from rmstcore.provenance.store import Store
from rmstcore.provenance.trail import iso_time
from rmstcore.reporting.engines import Engine, choose_engine, engine_identity, engine_used, render_or_fall_back
from rmstcore.results.records import RunRecord
from rmstcore.steps.cycle import LifeCycle, Request, run_time
from rmstcore.steps.wiring import read_staged

if TYPE_CHECKING:
    from rmstcore.reporting.document import Document

WRITTEN = "inputs/scenarios.yaml"
_RECORD = "study.json"  # in the work folder


class StudyRecord(RunRecord):
    scenarios: dict[str, Any]  # the file as it was validated


@dataclass
class StudyFolder(ABC):
    """Each rule is the method of its name."""

    NAME: ClassVar[str]  # of the sealed folder and its kind, and the `cut` of its rows
    MODEL: ClassVar[Any]  # the file's pydantic model, with `study`, `seed` and `report`
    WRITES: ClassVar[dict[str, tuple[str, ...]]]  # its own rules, each with the files and folders that it seals

    work: Path
    unit: str = ""  # in a job, what it is to compute

    @staticmethod
    @abstractmethod
    def load(path: Path) -> Any:
        """The file as a `MODEL`."""

    @abstractmethod
    def document(self, engine: Engine) -> "Document": ...

    def prepare(self) -> str:
        """Any staging of its own. Returns words on the size of the work."""
        return ""

    def details(self) -> dict[str, Any]:
        """For its entry in the trail."""
        return {}

    @property
    def root(self) -> Path:
        return self.work / self.NAME

    @cached_property
    def run(self) -> StudyRecord:
        return read_json(self.work / _RECORD)

    @cached_property
    def study(self) -> Any:
        return self.MODEL.model_validate(self.run["scenarios"])

    def report(self) -> None:
        from rmstcore.reporting.publish import publish

        settings, time = self.study.report, self.run["time"]

        def render_by(engine: Engine) -> None:
            publish(self.document(engine), self.root, settings.formats, engine=engine["name"], time=time)

        render_or_fall_back(self.root, settings.engine, self.run["engine"], render_by)

    def seal(self) -> None:
        run, found, files = self.run, software.environment(), entries(self.root, self._writer)
        software.require_same_code(found, run["software"])
        write_manifest(
            self.root,
            {
                "kind": self.NAME,
                "study": self.study.study.id,
                "time": iso_time(run["time"]),
                "git": run["git"],
                "fingerprint": run["fingerprint"],
                "seed": self.study.seed,
                "engine": engine_used(self.root, run["engine"]),
                "environment": found,
                "scenarios": {"sha256": files[WRITTEN]["sha256"], "resolved": self.study.model_dump(mode="json")},
                "files": files,
            },
        )

    def _writer(self, name: str) -> str | None:
        top = name.partition("/")[0]
        own = next((rule for rule, names in self.WRITES.items() if top in names), "report")
        return {"logs": Path(name).stem, "inputs": None}.get(top, own)


def study_folder(work: Path, unit: str = "") -> StudyFolder:
    return import_module(f"rmstcore.steps.{read_staged(work)['sort']}").FOLDER(work, unit)


def run_rule(rule: str, unit: Path) -> None:
    getattr(study_folder(unit.parent, unit.name), rule)()


class StudyRun(LifeCycle):
    def __init__(self, sort: type[StudyFolder], store: Store, request: Request) -> None:
        super().__init__(store, request)
        path, identity = request.plan, software.identity()
        study = sort.load(path)
        engine = choose_engine(study.report.engine) if request.report else None
        fingerprint = {"scenarios": sha256(path), "software": digest(identity)}
        fingerprint |= {"report engine": digest(engine_identity(engine))} if request.report else {}
        self.consider(sort.NAME, sort.NAME, fingerprint, [*sort.WRITES, *["report"] * request.report, "seal"])
        self.folder = sort(self.work)
        if self.staging:
            copy(path, self.folder.root / WRITTEN)
            scenarios, git = study.model_dump(mode="json", exclude_unset=True), software.git_state(path)
            record = StudyRecord(
                time=run_time(), software=identity, engine=engine, git=git, fingerprint=fingerprint, scenarios=scenarios
            )
            write_json(self.work / _RECORD, record)
        self.hand_over(sort.NAME, {name: {} for name in self.staging})
        self.size = self.folder.prepare() if self.making else ""

    def intentions(self) -> Iterator[str]:
        return ("; ".join(filter(None, [line, self.size])) for line in super().intentions())

    def details(self, name: str) -> dict[str, Any]:
        return super().details(name) | self.folder.details()
