"""Keeping the past of a sequential analysis frozen: finding stored looks, and refusing plans that would lose one."""

from pathlib import Path
from typing import Any

from rmstcore.errors import Refusal
from rmstcore.files import read_stored, sha256
from rmstcore.plan.model import CutPlan, Plan
from rmstcore.provenance.places import inside
from rmstcore.provenance.store import Store
from rmstcore.results.folder import CutFolder
from rmstcore.results.rows import PROVISIONAL

FROZEN = "inputs/frozen"


def look_cuts(plan: CutPlan) -> list[str]:
    """The earlier cuts at which this cut's sequential analyses had a look."""
    named = {cut for analysis in plan.analyses if analysis.TAKES_LOOKS for cut in analysis.cuts or ()}
    return [cut.id for cut in plan.cuts[:-1] if cut.id in named]


def look_file(folder: CutFolder, analysis: str) -> Path:
    return folder.stage("pool", analysis) / "state.json"


def look_hashes(folder: CutFolder) -> dict[str, str]:
    """The looks to freeze, for the trail, which thereby knows each even if its cut is later deleted."""
    provisional = {row.analysis for row in folder.results.where(stat=PROVISIONAL)}
    sequential = [analysis.id for analysis in folder.plan.analyses if analysis.TAKES_LOOKS]
    return {analysis: sha256(look_file(folder, analysis)) for analysis in sequential if analysis not in provisional}


def looks_for(folder: CutFolder, analysis: str) -> dict[str, dict[str, Any]]:
    """The stored looks that a job builds on: the earlier cuts', and this cut's own if it has run before."""
    files = {cut: look_file(folder.earlier(cut), analysis) for cut in folder.run["earlier"]}
    files[folder.plan.cut.id] = folder.root / FROZEN / f"{analysis}.json"
    states = {cut: read_stored(path)["state"] for cut, path in files.items() if path.exists()}
    return {cut: state["look"] for cut, state in states.items() if "look" in state}


def _taken(store: Store) -> dict[str, dict[str, str]]:
    """By analysis, the newest hash of the look at each cut, in the order in which the looks were taken."""
    taken: dict[str, dict[str, str]] = {}
    for entry in store.trail.having("sealed"):
        for analysis, recorded in entry.get("looks", {}).items():
            taken.setdefault(analysis, {})[entry["cut"]] = recorded
    return taken


def check_order(plan: Plan, store: Store) -> None:
    """The looks that have run must still be the plan's first looks, in the same order."""
    planned = {
        analysis.id: [cut.id for cut in plan.cuts if cut.id in (analysis.cuts or [cut.id])]
        for analysis in plan.analyses
        if analysis.TAKES_LOOKS
    }
    for analysis, taken in _taken(store).items():
        if planned.get(analysis, [])[: len(taken)] != list(taken):
            raise Refusal(
                f"Sequential analysis '{analysis}' has had looks at {', '.join(taken)} in {store.root}, but the plan "
                f"now gives it {', '.join(planned.get(analysis, [])) or 'none'}.\n"
                "A look that has run spent error, and cannot be dropped, renamed or moved. Restore those looks and "
                "add new ones after them; to end the monitoring, list them under the analysis's `cuts`."
            )


def stored_looks(store: Store, cut: str) -> dict[str, Path]:
    """The looks already taken at this cut, by analysis, each checked against the trail."""
    found = {}
    for analysis, taken in _taken(store).items():
        if cut in taken:
            path = found[analysis] = look_file(CutFolder(inside(store.root, cut)), analysis)
            if not path.is_file() or sha256(path) != taken[cut]:
                raise Refusal(
                    f"The stored look of analysis '{analysis}' at cut '{cut}' is missing or was changed: {path}\n"
                    "A look is never taken twice. Restore that file from a copy, or start anew in another folder."
                )
    return found
