"""The plan's lock: a file beside the plan that holds it as first recorded, and each amendment with its reason."""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from rmstcore.errors import NewerFormat, Refusal
from rmstcore.files import read_stored, write_json
from rmstcore.plan.model import Plan
from rmstcore.provenance.differences import differences
from rmstcore.provenance.places import require_writable
from rmstcore.provenance.trail import TrailEntry, chained, now, user
from rmstcore.results.records import LockStatus, PlanAmendment

FORMAT = 1
# The keys of a cut that say what was planned. Its other keys describe a delivery, which is no amendment.
_PLANNED = ("id", "cutoff", "final", "fraction")


class LockVersion(PlanAmendment):
    plan: dict[str, Any]
    previous: str | None
    hash: str


def lock_path(plan: Path) -> Path:
    return plan.with_name(f"{plan.name}.lock")


def _design(plan: Plan) -> dict[str, Any]:
    """With defaults filled in, so that spelling one out is no change."""
    design = plan.model_dump(mode="json")
    design["cuts"] = [{key: cut[key] for key in _PLANNED} | _called_missing(cut["read"]) for cut in design["cuts"]]
    del design["data"]["pins"]
    return design


def _called_missing(read: dict[str, Any] | None) -> dict[str, Any]:
    """How a delivery is read is no amendment, but calling a value missing changes who is analysed."""
    settings = [read, *read["by_file"].values()] if read else []
    stated = [setting["missing_values"] for setting in settings if setting["missing_values"]]
    return {"missing_values": stated} if stated else {}


def _design_at(plan: Plan, cut: str) -> dict[str, Any] | None:
    if cut not in [known.id for known in plan.cuts]:
        return None
    return _design(plan.at(cut)) | {"data": _design(plan)["data"]}


@dataclass(frozen=True)
class Lock:
    path: Path
    versions: list[LockVersion]  # hash-chained, oldest first

    @classmethod
    def read(cls, plan: Path) -> "Lock | None":
        path = lock_path(plan)
        if not path.exists():
            return None
        try:
            lock = cls(path, read_stored(path, FORMAT)["versions"])
            follows = [version["previous"] for version in lock.versions] == [None, *lock.hashes[:-1]]
            if follows and all(chained(version) == version for version in lock.versions) and lock.plans():
                return lock
        except NewerFormat:
            raise
        except (ValueError, TypeError, KeyError, AttributeError, ValidationError):
            pass
        raise Refusal(f"{path} was edited or is damaged. Restore it, from version control or a sealed cut's inputs.")

    @property
    def hashes(self) -> list[str]:
        return [version["hash"] for version in self.versions]

    def plans(self) -> list[Plan]:
        return [Plan.recorded(version["plan"]) for version in self.versions]

    def changes(self, plan: Plan) -> list[str]:
        return differences(_design(self.plans()[-1]), _design(plan))

    def require(self, plan: Plan, plan_path: Path) -> None:
        if changes := self.changes(plan):
            raise Refusal(
                f"{plan_path} has changed since it was locked:\n"
                + "".join(f"  {change}\n" for change in changes[:10])
                + f'Undo the change, or record it: rmst lock {plan_path} --reason "why"'
            )

    def at(self, cut: str, first_run: TrailEntry | None) -> LockStatus:
        """What one cut's report says of the lock. An amendment that concerns only other cuts is not in it."""
        plans = self.plans()
        designs = [_design_at(plan, cut) for plan in plans]
        amendments = [
            PlanAmendment(
                time=version["time"], user=version["user"], reason=version["reason"], changes=version["changes"]
            )
            for version, (before, after) in zip(self.versions[1:], pairwise(designs), strict=True)
            if before != after
        ]
        late = first_run is not None and first_run.get("lock") is None
        first, last = _design(plans[0]), _design(plans[-1])
        planned = {analysis["id"]: analysis for analysis in (designs[0] or first)["analyses"]}
        same_setting = all(first[key] == last[key] for key in ("data", "confidence", "seed", "estimand"))

        def status(analysis: dict[str, Any]) -> str:
            if analysis["id"] not in planned:
                return "added later"
            if not same_setting or planned[analysis["id"]] != analysis:
                return "amended"
            return "locked after a run" if late else "pre-specified"

        analyses = {analysis["id"]: status(analysis) for analysis in (designs[-1] or last)["analyses"]}
        locked = self.versions[0]
        return {"time": locked["time"], "user": locked["user"], "amendments": amendments, "analyses": analyses}


def record(plan: Plan, plan_path: Path, reason: str) -> LockVersion | None:
    """Lock the plan, or add an amendment to its lock. None if the lock already holds this plan."""
    lock = Lock.read(plan_path)
    versions, changes = (lock.versions, lock.changes(plan)) if lock else ([], [])
    if lock and not changes:
        return None
    if lock and not reason:
        lock.require(plan, plan_path)
    require_writable(plan_path.parent)
    content = {"time": now(), "user": user(), "reason": reason, "changes": changes, "plan": plan.stored()}
    version = chained(content | {"previous": versions[-1]["hash"] if versions else None})
    write_json(lock_path(plan_path), {"format": FORMAT, "versions": [*versions, version]})
    return version
