"""The plan's lock: a file beside the plan that holds it as first recorded, and each amendment with its reason."""

from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from rmstcore.errors import NewerFormat, Refusal
from rmstcore.files import read_stored, write_json
from rmstcore.plan.model import Plan
from rmstcore.provenance.differences import differences
from rmstcore.provenance.manifest import read_manifest
from rmstcore.provenance.marks import called_missing, former_primary, has_cut, marks
from rmstcore.provenance.places import inside, require_writable
from rmstcore.provenance.trail import Trail, chained, now, user
from rmstcore.provenance.wording import as_sentence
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
    design["cuts"] = [
        {key: keys[key] for key in _PLANNED} | called_missing(cut)
        for cut, keys in zip(plan.cuts, design["cuts"], strict=True)
    ]
    del design["data"]["pins"]
    return design


def _design_at(plan: Plan, cut: str) -> dict[str, Any]:
    """Until a cut is planned, the whole plan concerns it."""
    return _design(plan.at(cut)) | {"data": _design(plan)["data"]} if has_cut(plan, cut) else _design(plan)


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
                + "".join(f"  {as_sentence(change)}\n" for change in changes[:10])
                + f'Undo the change, or record it: rmst lock {plan_path} --reason "why"'
            )

    def _concerning(self, cut: str) -> list[int]:
        """The positions in `versions` of the amendments that concern this cut."""
        designs = [_design_at(plan, cut) for plan in self.plans()]
        return [number for number, (before, after) in enumerate(pairwise(designs), 1) if before != after]

    def at(self, cut: str, trail: Trail | None) -> LockStatus:
        """What one cut's report says of the lock. An amendment that concerns only other cuts is not in it."""
        seals = [entry for entry in trail.having("sealed") if "lock" in entry] if trail else []

        def amendment(number: int) -> PlanAmendment:
            """The chain says which came first, the seal or the amendment, whatever the clocks said."""
            version = self.versions[number]
            return PlanAmendment(
                time=version["time"],
                user=version["user"],
                reason=version["reason"],
                changes=[*map(as_sentence, version["changes"])],
                after=[*dict.fromkeys(seal["cut"] for seal in seals if seal["lock"] not in self.hashes[number:])],
            )

        plans = self.plans()
        late = any(seal["lock"] is None for seal in seals)
        return {
            "time": self.versions[0]["time"],
            "user": self.versions[0]["user"],
            "amendments": [*map(amendment, self._concerning(cut))],
            "analyses": marks(plans[0], plans[-1], cut, "locked after a run" if late else "pre-specified"),
            "former_primary": former_primary(plans[0], plans[-1], cut),
        }

    def fingerprint(self, cut: str, trail: Trail) -> str:
        """It changes with an amendment that concerns the cut, and not with how a release describes the lock."""
        newest = max(self._concerning(cut), default=0)
        if (seal := trail.seals().get(cut)) and seal.get("lock") in self.hashes[newest:]:
            with suppress(OSError, ValueError, KeyError, TypeError):  # it has no report, or is damaged
                return read_manifest(inside(trail.folder, cut))["fingerprint"]["plan lock"]
        return self.hashes[newest]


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
