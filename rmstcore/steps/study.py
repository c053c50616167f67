"""One run of a simulation study, from the decision whether to compute it to the entry in the trail."""

from dataclasses import dataclass
from pathlib import Path

from rmstcore.files import copy, digest, sha256, write_json
from rmstcore.plan.simulation.study import load_simulation
from rmstcore.provenance import software
from rmstcore.provenance.store import Store
from rmstcore.reporting.engines import choose_engine, engine_identity
from rmstcore.steps.replacing import require_reason, why_outdated
from rmstcore.steps.sealing import require_as_sealed
from rmstcore.steps.signals import attempt, reached_seal
from rmstcore.steps.staging import run_time
from rmstcore.steps.study_folder import NAME, WRITTEN, StudyFolder
from rmstcore.steps.wiring import STUDY


@dataclass
class StudyRun:
    store: Store
    folder: StudyFolder
    because: list[str]  # why the sealed study is replaced, if there is one
    reason: str

    @classmethod
    def begin(cls, store: Store, path: Path, *, report: bool, reason: str, force: bool) -> "StudyRun | None":
        """None where the sealed study is the one asked for."""
        study, identity = load_simulation(path), software.identity()
        engine = choose_engine(study.report.engine) if report else None
        fingerprint = {"scenarios": sha256(path), "software": digest(identity)}
        fingerprint |= {"report engine": digest(engine_identity(engine))} if report else {}
        store.check_free(NAME, "simulation")
        sealed = NAME in store.trail.seals()
        because = why_outdated(store, NAME, fingerprint, force=force) if sealed else []
        if sealed and not because:
            return None
        require_reason(store, NAME, because, reason)
        folder = StudyFolder(store.new_work())
        copy(path, folder.root / WRITTEN)
        run = {"time": run_time(), "software": identity, "engine": engine, "git": software.git_state(path)}
        scenarios = study.model_dump(mode="json", exclude_unset=True)
        write_json(folder.work / STUDY, run | {"fingerprint": fingerprint, "scenarios": scenarios})
        return cls(store, folder, because, reason)

    def resume(self) -> list[str]:
        """Keep the intact chunks of this study, and no other. Returns the units that are still to run."""
        folder, chunks = self.folder.resumable, self.folder.chunks
        folder.mkdir(exist_ok=True)
        kept = {chunk.file for chunk in chunks.values() if chunk.is_done(folder)}
        for path in folder.iterdir():
            if path.name not in kept:
                path.unlink()
        if kept:  # a work folder without signals counts as unused, and would be cleared after a dry run
            attempt(self.folder.work, NAME, "resume", lambda: None)
        return [unit for unit, chunk in chunks.items() if chunk.file not in kept]

    def finish(self) -> str:
        """Returns the outcome for the trail. Until the study is sealed, its chunks stay for the next run."""
        if not reached_seal(self.folder.work):
            return "stopped"
        require_as_sealed(self.folder.root)
        seconds = round(sum(chunk.seconds(self.folder.resumable) for chunk in self.folder.chunks.values()), 3)
        self.store.publish(self.folder.root, because=self.because, reason=self.reason, estimation_seconds=seconds)
        self.store.clear_work()
        return "done"
