"""One run of a plan, from the decision what to compute to the entry in the trail.

`rmst run` and plain `snakemake` both go through this, so the manifest is the authority under either.
"""

import logging
import shutil
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Self

from rmstcore.errors import Failure, Refusal
from rmstcore.files import walk
from rmstcore.plan.load import load_plan, with_lines
from rmstcore.provenance.store import Store
from rmstcore.provenance.wheel import keep_wheel
from rmstcore.reporting.document import WATERMARK
from rmstcore.results.folder import CutFolder
from rmstcore.results.graph import REPORTING, RULES, wire, writer
from rmstcore.steps.cycle import LifeCycle, Request
from rmstcore.steps.looks import look_hashes
from rmstcore.steps.schedule import Schedule, Scheduler
from rmstcore.steps.sealing import seal_cut
from rmstcore.steps.signals import Signal, Signals, raise_first
from rmstcore.steps.staging import stage


class Run(LifeCycle):
    schedule: Schedule

    @classmethod
    def decide(cls, store: Store, request: Request) -> Self:
        store.require_original("run into")
        run, plan = cls(store, request), load_plan(request.plan)
        run.schedule = Scheduler(plan, run).decide()
        for warning in plan.cautions():
            logging.getLogger(__name__).warning("Warning: %s", warning)
        return run

    @classmethod
    def begin(cls, store: Store, request: Request) -> Self:
        run = cls.decide(store, request)
        stage(run.schedule, run)
        return run

    def intentions(self) -> Iterator[str]:
        if self.request.dummy_arms:
            yield WATERMARK
        for cut in self.schedule.kept:
            yield f"{cut}: keeping (only the software has changed)"
        yield from super().intentions()

    def finish(self) -> str:
        """Cuts whose reports failed are published without them."""
        signals = Signals(self.work).all()
        problems = [signal for signal in signals if signal.outcome != "done"]
        if not problems:
            return super().finish()
        problems = [replace(one, message=with_lines(one.message, self.request.plan)) for one in problems]
        raise_first([signal for signal in problems if signal.rule not in REPORTING], self.work)
        done = {(signal.unit, signal.rule) for signal in signals if signal.outcome == "done"}
        if not all({(cut, "pool"), (cut, "environment")} <= done for cut in self.making):
            return "stopped"
        for cut in self.making:
            if (cut, "seal") not in done:
                self._seal_without_report(CutFolder(self.work / cut))
        self.publish()
        raise self._no_report(problems[0])

    def publish(self) -> None:
        self.wheel = keep_wheel(self.store.root, self.schedule.software["code"], self.work) if self.making else {}
        super().publish()

    def details(self, name: str) -> dict[str, Any]:
        if self.request.dummy_arms:  # without `looks` and `lock`, as it freezes no look and has seen no result
            return super().details(name) | {"dummy_arms": True, "wheel": self.wheel}
        lock = self.schedule.lock.hashes[-1] if self.schedule.lock else None
        looks = look_hashes(CutFolder(self.work / name))
        return super().details(name) | {"lock": lock, "looks": looks, "wheel": self.wheel}

    def _seal_without_report(self, folder: CutFolder) -> None:
        for name in walk(folder.root):
            if (writer(name) in (*REPORTING, "seal") and not name.startswith("logs/")) or name.endswith(".partial"):
                (folder.root / name).unlink()
        for rule in REPORTING:
            shutil.rmtree(folder.root / RULES[rule].writes[0], ignore_errors=True)
        seal_cut(folder, wire([rule for rule in folder.run["rules"] if rule not in REPORTING]))

    def _no_report(self, signal: Signal) -> Refusal | Failure:
        root = self.store.root / signal.unit
        kind = Refusal if signal.outcome == "refused" else Failure
        return kind(
            f"The report of cut '{signal.unit}' could not be made: {signal.message}\n"
            f"The results are intact and sealed, without a report: {root / 'results.csv'}\n"
            f"The log is {root / 'logs' / signal.rule}.log. The next run tries the report again.",
            summary=f"The report of cut '{signal.unit}' could not be made.",
        )
