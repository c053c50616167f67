"""`rmst lock`."""

from pathlib import Path

from rmstcore.plan.load import load_plan
from rmstcore.provenance.lock import lock_path, record
from rmstcore.provenance.wording import as_sentence


def lock(plan: Path, reason: str) -> int:
    version = record(load_plan(plan), plan, reason)
    if version is None:
        print(f"{plan} is locked, and has not changed since.")
        return 0
    print(f"{'Amendment recorded' if version['previous'] else 'Plan locked'} at {version['time']} in {lock_path(plan)}")
    for change in version["changes"]:
        print(f"  {as_sentence(change)}")
    print(f"Keep that file with the plan. To prove its date, lodge this hash with someone else: {version['hash']}")
    return 0
