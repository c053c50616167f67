"""Marking each analysis of a cut against the plan as it was first locked.

Every key counts, at any depth, unless its field is declared `PRESENTATION`. The calendar of cuts does not.
"""

from typing import Any

from pydantic import BaseModel

from rmstcore.plan.analysis import AnalysisBase
from rmstcore.plan.base import PRESENTATION
from rmstcore.plan.data import Cut
from rmstcore.plan.model import Plan


def has_cut(plan: Plan, cut: str) -> bool:
    return cut in [known.id for known in plan.cuts]


def called_missing(cut: Cut) -> dict[str, Any]:
    """How a delivery is read is no amendment, but calling a value missing changes who is analysed."""
    read = cut.model_dump(mode="json")["read"]
    settings = [read, *read["by_file"].values()] if read else []
    stated = [setting["missing_values"] for setting in settings if setting["missing_values"]]
    return {"missing_values": stated} if stated else {}


def former_primary(first: Plan, last: Plan, cut: str) -> str | None:
    """The analysis that was locked as the primary one, if another has taken its place."""
    if has_cut(first, cut):
        first, last = first.at(cut), last.at(cut)
    return next((entry.id for entry in first.analyses[:1] if entry.id != last.analyses[0].id), None)


def marks(first: Plan, last: Plan, cut: str, untouched: str) -> dict[str, str]:
    """By the ID of each analysis and family that `last` has at this cut. `untouched` marks one that is as it was."""
    planned = {entry.id: entry for entry in (first.at(cut) if has_cut(first, cut) else first).analyses}
    at_cut = has_cut(first, cut)
    same_setting = _setting(first, cut, at_cut) == _setting(last, cut, at_cut)
    analyses = last.at(cut).analyses
    promoted = analyses[0].id if former_primary(first, last, cut) else None

    def mark(entry: AnalysisBase) -> str:
        if entry.id not in planned:
            return "added later"
        then, now = _by_cut(first, entry.id), _by_cut(last, entry.id)
        same = all(then[look] == now[look] for look in entry.cuts or () if look in then)
        same &= _families(first, entry.id) == _families(last, entry.id)
        if not at_cut:  # nothing was planned for this cut alone, so the whole entry must be as it was
            whole = next(other for other in last.analyses if other.id == entry.id)
            same &= _substance(planned[entry.id], "cuts") == _substance(whole, "cuts")
        return untouched if same and same_setting and entry.id != promoted else "amended"

    found = {entry.id: mark(entry) for entry in analyses}
    locked = {family.id for family in first.multiplicity}
    for family in last.at(cut).multiplicity:  # a change to any one of its analyses can change all its decisions
        same = all(found.get(name, untouched) == untouched for name in family.analyses)
        found[family.id] = "added later" if family.id not in locked else untouched if same else "amended"
    return found


def _families(plan: Plan, analysis: str) -> dict[str, Any]:
    return {family.id: _substance(family) for family in plan.families_of(analysis)}


def _substance(value: Any, *without: str) -> Any:
    """A part of the plan, less the keys that only concern how the report looks."""
    if isinstance(value, BaseModel):
        keys = [key for key, field in type(value).model_fields.items() if PRESENTATION not in field.metadata]
        return {key: _substance(getattr(value, key)) for key in keys if key not in without}
    if isinstance(value, dict):
        return {key: _substance(item) for key, item in value.items()}
    return [_substance(item) for item in value] if isinstance(value, list) else value


def _setting(plan: Plan, cut: str, at_cut: bool) -> list[Any]:
    """What all the analyses share."""
    missing = [found for known in plan.cuts if known.id == cut and (found := called_missing(known))]
    shared = _substance(plan.at(cut) if at_cut else plan, "cuts", "analyses", "data", "multiplicity")
    return [shared, _substance(plan.data, "pins"), missing]


def _by_cut(plan: Plan, analysis: str) -> dict[str, dict[str, Any]]:
    """An analysis at each of its cuts. Of a key that grows from cut to cut, each has its own value alone."""

    def own(value: Any, cut: str) -> Any:
        return value[-1:] if isinstance(value, list) else value.get(cut) if isinstance(value, dict) else value

    return {
        cut.id: {key: own(value, cut.id) if key in entry.GROWING else value for key, value in _substance(entry).items()}
        for cut in plan.cuts
        for entry in plan.at(cut.id).analyses
        if entry.id == analysis
    }
