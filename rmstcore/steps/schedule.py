"""Deciding, by content alone, which cuts a run must compute."""

from contextlib import suppress
from dataclasses import dataclass, field, replace

from rmstcore.errors import Refusal, listing, nearest
from rmstcore.files import digest, sha256
from rmstcore.plan.model import CutPlan, Plan
from rmstcore.provenance import software
from rmstcore.provenance.lock import Lock, lock_path
from rmstcore.provenance.manifest import in_words, read_manifest
from rmstcore.reporting.engines import choose_engine, engine_identity
from rmstcore.results.folder import CutFolder
from rmstcore.results.graph import rules_for
from rmstcore.results.records import EngineOrNone, Fingerprint, LockStatus, Software
from rmstcore.steps.cycle import LifeCycle
from rmstcore.steps.cycle import Request as Request
from rmstcore.steps.keeping import only_software_changed, why_protected
from rmstcore.steps.looks import check_order, look_cuts
from rmstcore.steps.pending import pending_cuts

# The parts of a fingerprint that a cut's results depend on. The others concern only its report.
FOR_RESULTS = ("plan", "data", "software", "earlier looks")


@dataclass(frozen=True)
class Task:
    """What a cut is computed from."""

    plan: CutPlan
    files: dict[str, str]  # the SHA-256 of each file, by its path in the plan
    earlier: list[str]
    lock: LockStatus | None
    fingerprint: Fingerprint
    rules: dict[str, list[str]]


@dataclass
class Schedule:
    software: Software
    engine: EngineOrNone
    lock: Lock | None
    cuts: list[str] = field(default_factory=list)  # each is in `considered` or in `notes`
    considered: dict[str, Task] = field(default_factory=dict)
    tasks: dict[str, Task] = field(default_factory=dict)  # those of them that must be computed
    fingerprints: dict[str, Fingerprint] = field(default_factory=dict)  # of each cut that the run leaves sealed
    notes: dict[str, str] = field(default_factory=dict)  # why a cut does not run
    kept: list[str] = field(default_factory=list)  # stale only by their software, and not to be replaced for that
    dropped: list[str] = field(default_factory=list)  # sealed in the folder, but not in the plan
    dummy_values: dict[str, list[str]] | None = None  # of a dry run


class Scheduler:
    def __init__(self, plan: Plan, cycle: LifeCycle) -> None:
        request, store = cycle.request, cycle.store
        self.plan, self.cycle, self.request, self.store = plan, cycle, request, store
        engine = choose_engine(plan.report.engine) if request.report else None
        self.schedule = Schedule(software.identity(), engine, None if request.dummy_arms else self._lock())
        if request.dummy_arms:
            from rmstcore.data.dummy_arms import dummy_values  # it brings in pandas

            self.schedule.dummy_values = dummy_values(plan)
        self.pending = pending_cuts(plan, request.plan.parent)
        self.sealed = store.trail.seals()
        self.fingerprints = self.schedule.fingerprints
        self.hashes: dict[str, str] = {}

    def decide(self) -> Schedule:
        check_order(self.plan, self.store)
        self.schedule.cuts = self._wanted()
        self.schedule.dropped = [cut for cut in self.sealed if cut not in [known.id for known in self.plan.cuts]]
        for cut in self.schedule.cuts:
            left_alone = self.request.cut not in (None, cut) and not self.request.dummy_arms
            if cut in self.sealed and (cut in self.pending or left_alone):
                self._use_as_sealed(cut)
            elif cut in self.pending:
                self.schedule.notes[cut] = f"pending, {self.pending[cut]}"
            else:
                self._consider(self.plan.at(cut))
        if not self.schedule.considered:
            cuts = "".join(f"  {cut}: {note}\n" for cut, note in self.schedule.notes.items())
            raise Refusal(
                f"No cut can run:\n{cuts}Paths are relative to the plan's folder, {self.request.plan.parent}."
            )
        return self.schedule

    def _lock(self) -> Lock | None:
        lock = Lock.read(self.request.plan)
        used = [entry["lock"] for entry in self.store.trail.having("sealed") if entry.get("lock")]
        if used and (lock is None or used[-1] not in lock.hashes):
            raise Refusal(
                f"The cuts in {self.store.root} ran under a locked plan, and {lock_path(self.request.plan)} is "
                "missing or is not that lock.\nRestore it (each cut's inputs folder has a copy), or use a new folder."
            )
        if lock:
            lock.require(self.plan, self.request.plan)
        return lock

    def _wanted(self) -> list[str]:
        cuts, only = [cut.id for cut in self.plan.cuts], self.request.cut
        if only is None:
            return cuts
        if only not in cuts:
            guess = f" Did you mean '{near}'?" if (near := nearest(only, cuts)) else ""
            raise Refusal(f"--cut: the plan has no cut '{only}'. It has: {listing(cuts)}.{guess}")
        if only in self.pending:
            raise Refusal(f"Cut '{only}' is pending, {self.pending[only]}. Run it when its data have arrived.")
        needed = {only}
        for cut in reversed(cuts[: cuts.index(only) + 1]):
            if cut in needed:
                needed.update(self._builds_on(self.plan.at(cut)))
        return [cut for cut in cuts if cut in needed]

    def _builds_on(self, plan: CutPlan) -> list[str]:
        """A look builds on the earlier looks. A report also says what changed since the earlier cuts."""
        looks = look_cuts(plan)
        return [cut.id for cut in plan.cuts[:-1] if self.request.report or cut.id in looks]

    def _use_as_sealed(self, cut: str) -> None:
        self.store.check_free(cut, "cut")
        if faults := self.store.faults(cut):
            raise Refusal(
                f"Cut '{cut}' is needed as it was sealed, but has changed since: "
                f"{listing(in_words(faults), 3)}.\n"
                f"Restore it from a copy, or recompute it with --cut {cut}."
            )
        self.fingerprints[cut] = read_manifest(self.store.root / cut)["fingerprint"]
        gone = f", and cannot be checked against the plan: {self.pending[cut]}" if cut in self.pending else ""
        self.schedule.notes[cut] = f"used as it was sealed{gone}"

    def _consider(self, plan: CutPlan) -> None:
        cut, looks = plan.cut.id, look_cuts(plan)
        if absent := [look for look in looks if look not in self.fingerprints]:
            raise Refusal(
                f"Cut '{cut}' builds on the look at cut '{absent[0]}', which is {self.schedule.notes[absent[0]]}.\n"
                "Looks run in order: supply that file, or correct its path in the plan."
            )
        earlier = [before for before in self._builds_on(plan) if before in self.fingerprints]
        files = {path: self._hash(path) for path in plan.paths(report=self.request.report)}
        lock = self.schedule.lock.at(cut, self.store.trail) if self.schedule.lock else None
        rules = rules_for(plan, earlier=bool(earlier), report=self.request.report)
        task = Task(plan, files, earlier, lock, self._fingerprint(plan, files, earlier, lock), rules)
        task = self.schedule.considered[cut] = self._kept(task) or task
        self.fingerprints[cut] = task.fingerprint
        self.cycle.consider(cut, "cut", task.fingerprint, task.rules, locked=bool(lock))
        if cut in self.cycle.making:
            self.schedule.tasks[cut] = task

    def _kept(self, task: Task) -> Task | None:
        """The task as it was sealed, if the cut is protected, only software has changed, and no redoing is asked."""
        cut, request = task.plan.cut.id, self.request
        if cut not in self.sealed or (request.cut == cut and request.reason) or self.cycle.forces(task.rules):
            return None
        why = why_protected(self.store, cut, locked=bool(task.lock))
        if not why or self.store.faults(cut) or read_manifest(self.store.root / cut)["kind"] != "cut":
            return None
        old, sealed = CutFolder(self.store.root / cut), read_manifest(self.store.root / cut)["fingerprint"]
        if all(sealed.get(part, value) == value for part, value in task.fingerprint.items()):
            return None
        settings = self._settings(task.plan, task.files, old.run["engine"])
        stated = settings | self._as_sealed(cut, settings) | {"data": task.fingerprint["data"]}
        if not request.report:
            del stated["report settings"]
        reported = request.report and "report settings" in sealed
        earlier = {one: self.fingerprints[one] for one in (task.earlier if reported else look_cuts(task.plan))}
        if not only_software_changed(old, stated, earlier, task.lock if reported else old.run["lock"]):
            return None
        self.schedule.kept.append(cut)
        self.schedule.notes[cut] = (
            f"kept as rmstcore {old.run['software']['rmstcore']} sealed it"
            f"{' (without a report)' * (request.report and not reported)}, because only the software has changed and "
            f'{why}.\n  `rmst reproduce` checks it with this software. To replace it, use --cut {cut} --reason "..."'
        )
        return replace(task, earlier=old.run["earlier"], fingerprint=sealed, rules=old.run["rules"])

    def _hash(self, path: str) -> str:
        if path not in self.hashes:
            file = self.request.plan.parent / path
            if not file.is_file():
                raise Refusal(
                    f"{self.request.plan} names the file {path}, but there is no file {file}.\n"
                    "Correct the path; it is relative to the plan's folder."
                )
            try:
                self.hashes[path] = sha256(file)
            except OSError as error:
                raise Refusal(f"Cannot read {file}: {error.strerror}. Check its permissions.") from None
        return self.hashes[path]

    def _fingerprint(
        self, plan: CutPlan, files: dict[str, str], earlier: list[str], lock: LockStatus | None
    ) -> Fingerprint:
        def results_of(cuts: list[str]) -> dict[str, list[str]]:
            return {cut: [self.fingerprints[cut][part] for part in FOR_RESULTS] for cut in cuts}

        settings = self._settings(plan, files, self.schedule.engine)
        settings |= self._as_sealed(plan.cut.id, settings)
        fingerprint = {
            "plan": settings["plan"],
            "data": digest({path: files[path] for path in plan.paths(report=False)}),
            "software": digest(self.schedule.software),
            "earlier looks": digest(results_of(look_cuts(plan))),
        }
        if self.request.dummy_arms:
            fingerprint["data"] = digest([fingerprint["data"], self.schedule.dummy_values])
        if self.request.report:
            held = self.schedule.lock.fingerprint(plan.cut.id, self.store.trail) if self.schedule.lock else digest(lock)
            fingerprint |= settings | {"plan lock": held, "earlier cuts": digest(results_of(earlier))}
        return fingerprint

    def _settings(self, plan: CutPlan, files: dict[str, str], engine: EngineOrNone) -> Fingerprint:
        """The parts that hash the plan's keys, with the defaults filled in."""
        content = plan.model_dump(mode="json")
        report = content.pop("report")
        content["data"]["pins"] = {path: pin for path, pin in content["data"]["pins"].items() if path in files}
        settings = [report, engine_identity(engine), [files.get(path) for path in plan.report.paths()]]
        return {"plan": digest(content), "report settings": digest(settings)}

    def _as_sealed(self, cut: str, settings: Fingerprint) -> Fingerprint:
        """The sealed hashes of the parts that mean what they meant, whichever keys the sealing version had.

        The sealed plan holds only what was stated, so opening it here gives it this version's keys at their defaults.
        """
        if cut in self.sealed:
            old = CutFolder(self.store.root / cut)
            with suppress(OSError, ValueError, KeyError, TypeError):  # a damaged cut is stale anyway
                sealed = old.run["fingerprint"]
                if any(sealed.get(part, value) != value for part, value in settings.items()):
                    files = {path: about["sha256"] for path, about in old.run["files"].items()}
                    then = self._settings(old.plan, files, old.run["engine"])
                    same = [part for part in settings if part in sealed and then[part] == settings[part]]
                    if same and not self.store.faults(cut):
                        return {part: sealed[part] for part in same}
        return {}
