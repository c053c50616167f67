"""One run of a plan, from the decision what to compute to the entry in the trail.

`rmst run` and plain `snakemake` both go through this, so the manifest is the authority under either.
"""

import logging
import shutil
from dataclasses import dataclass, field
from pathlib import Path

from rmstcore.errors import Failure, Refusal
from rmstcore.files import walk
from rmstcore.plan.load import load_plan
from rmstcore.provenance.manifest import MANIFEST
from rmstcore.provenance.store import Store
from rmstcore.results.folder import CutFolder
from rmstcore.steps.graph import REPORTING, wire, writer
from rmstcore.steps.looks import look_hashes
from rmstcore.steps.schedule import Request, Schedule, Scheduler
from rmstcore.steps.sealing import require_as_sealed, seal_cut
from rmstcore.steps.signals import Signal, Signals, raise_first
from rmstcore.steps.staging import stage


@dataclass
class Run:
    store: Store
    schedule: Schedule
    work: Path
    published: list[str] = field(default_factory=list)

    @classmethod
    def begin(cls, store: Store, request: Request) -> "Run":
        store.require_original("run into")
        plan = load_plan(request.plan)
        schedule = Scheduler(plan, request, store).decide()
        for warning in plan.cautions():
            logging.getLogger(__name__).warning("Warning: %s", warning)
        work = store.new_work()
        stage(schedule, store, work)
        return cls(store, schedule, work)

    def finish(self) -> str:
        """Publish all the cuts, or none if any has no results. Returns the outcome for the trail."""
        signals = Signals(self.work).all()
        problems = [signal for signal in signals if signal.outcome != "done"]
        raise_first([signal for signal in problems if signal.rule not in REPORTING], self.work)
        done = {(signal.unit, signal.rule) for signal in signals if signal.outcome == "done"}
        unsealed = [cut for cut in self.schedule.tasks if (cut, "seal") not in done]
        if unsealed and not (problems and all({(cut, "pool"), (cut, "environment")} <= done for cut in unsealed)):
            return "stopped"
        for cut in unsealed:
            self._seal_without_report(CutFolder(self.work / cut))
        for cut in self.schedule.tasks:
            require_as_sealed(self.work / cut)
        self._publish()
        if problems:
            raise self._no_report(problems[0])
        self.store.clear_work()
        return "done" if self.published else "unchanged"

    def _publish(self) -> None:
        lock = self.schedule.lock.hashes[-1] if self.schedule.lock else None
        for cut, task in self.schedule.tasks.items():
            looks = look_hashes(CutFolder(self.work / cut))
            reason = self.schedule.request.reason
            self.store.publish(self.work / cut, because=task.because, reason=reason, lock=lock, looks=looks)
            self.published.append(cut)

    def _seal_without_report(self, folder: CutFolder) -> None:
        for name in walk(folder.root):
            if (writer(name) in (*REPORTING, "seal") and not name.startswith("logs/")) or name.endswith(".partial"):
                (folder.root / name).unlink()
        (folder.root / MANIFEST).unlink(missing_ok=True)
        for name in ("tables", "figures", "changes"):
            shutil.rmtree(folder.root / name, ignore_errors=True)
        seal_cut(folder, wire([rule for rule in folder.run["rules"] if rule not in REPORTING]))

    def _no_report(self, signal: Signal) -> Refusal | Failure:
        root = self.store.root / signal.unit
        kind = Refusal if signal.outcome == "refused" else Failure
        return kind(
            f"The report of cut '{signal.unit}' could not be made: {signal.message}\n"
            f"The results are intact and sealed, without a report: {root / 'results.csv'}\n"
            f"The log is {root / 'logs' / signal.rule}.log. The next run tries the report again."
        )
