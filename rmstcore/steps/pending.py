"""Cuts that cannot run yet."""

from pathlib import Path

from rmstcore.errors import listing
from rmstcore.plan.model import Plan


def pending_cuts(plan: Plan, folder: Path) -> dict[str, str]:
    """The cuts whose own files have not arrived, with the reason. `folder` is the plan's."""
    absent = {cut.id: [path for path in cut.paths() if not (folder / path).exists()] for cut in plan.cuts}
    return {cut: f"waiting for {listing(paths)}" for cut, paths in absent.items() if paths}
