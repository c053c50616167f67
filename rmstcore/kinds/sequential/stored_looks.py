"""The stored looks, and whether today's plan is the design that is in force."""

import json
import math
from dataclasses import dataclass
from typing import Self

from rmstcore.analyses.job import Job
from rmstcore.errors import Refusal
from rmstcore.kinds.sequential.information import look_cuts
from rmstcore.kinds.sequential.look import Amendment, Design, Look
from rmstcore.kinds.sequential.plan import Sequential
from rmstcore.plan.base import ARMS
from rmstcore.plan.conditions import canonical
from rmstcore.plan.data import Cut

# The last three are held look by look, so that what they say of a look still to come is no change.
_NOT_DESIGN = {"id", "kind", "title", "columns", "cuts", "rmst_horizons", "final", "fractions"}
_NOT_DESIGN |= {"planned_fractions", "horizon_changes", "inference"}  # no bound depends on these
# A design holds these only where they are set, so one that lacks them, whichever release stored it, had none.
_IF_SET = ("strata", "margin", "futility", "efficacy_only", "futility_only")


@dataclass(frozen=True)
class Past:
    earlier: list[Look]
    own: Look | None  # this cut's, if it has run before
    design: Design  # today's, which is now in force
    amendments: list[Amendment]  # with today's, if there is one

    @classmethod
    def of(cls, job: Job[Sequential]) -> Self:
        cuts = look_cuts(job)
        if absent := [cut.id for cut in cuts[:-1] if cut.id not in job.looks]:
            raise Refusal(f"the look at cut '{absent[0]}' has not been taken. Looks run in order: run that cut first.")
        looks = [Look.read(job.looks[cut.id]) for cut in cuts if cut.id in job.looks]
        for cut, look in zip(cuts, looks, strict=False):
            _require_cutoff(cut, look)
        design, amendments = design_of(job), _recorded(looks)
        for look in looks:
            _require_direction(look, design)
        if looks and (changes := _changes(_in_force(looks), design)):
            if not job.amendment.strip():
                raise Refusal(
                    f"the design has changed since the look at cut '{looks[-1].cut}' was taken:\n"
                    + "".join(f"  {change}\n" for change in changes)
                    + 'Restore the plan, or record an amendment with --reason "...". '
                    "Looks that have run stay as they are, and the error that they spent stays spent."
                )
            amendments.append(Amendment(cut=cuts[-1].id, reason=job.amendment, changes=changes, design=design))
        return cls(looks[: len(cuts) - 1], looks[-1] if len(looks) == len(cuts) else None, design, amendments)


def margin_at(job: Job[Sequential], look: Look) -> float:
    return look.time_in(job.plan.data.time_unit, look.taken_under.get("margin", 0.0))


def same_margin(job: Job[Sequential], earlier: list[Look]) -> bool:
    return all(math.isclose(margin_at(job, look), job.entry.margin or 0) for look in earlier)


def same_estimand(job: Job[Sequential], earlier: list[Look], test: str, horizon: float | None) -> bool:
    """Whether every earlier look made this test, with today's horizon and strata."""
    return all(
        test in look.tests
        and math.isclose(look.time_in(job.plan.data.time_unit, look.tests[test].horizon or 0), horizon or 0)
        and set(look.taken_under.get("strata", ())) == set(job.entry.strata)
        for look in earlier
    )


def stored_cutoff(cut: Cut) -> float | str:
    return cut.model_dump(mode="json", include={"cutoff"})["cutoff"]


def _require_cutoff(cut: Cut, look: Look) -> None:
    if stored_cutoff(cut) != look.cutoff:
        raise Refusal(
            f"the look at cut '{cut.id}' was taken with the cutoff {_shown(look.cutoff)}, and the plan now says "
            f"{_shown(stored_cutoff(cut))}.\nNot even an amendment moves a look that has run. Restore its cutoff; "
            "for a later one, add a look."
        )


def _require_direction(look: Look, design: Design) -> None:
    """Reversed, the stored efficacy bound would be the safety bound, and each stored z would favour the other arm."""
    then = look.taken_under
    changes = _differences("event_is", then["event_is"], design["event_is"])
    if any(set(then["arms"][arm]) & set(design["arms"][other]) for arm, other in (ARMS, ARMS[::-1])):
        changes += _differences("arms", then["arms"], design["arms"])
    if changes:
        raise Refusal(
            f"the direction of the comparison has changed since the look at cut '{look.cut}' was taken:\n"
            + "".join(f"  {change}\n" for change in changes)
            + "Not even an amendment exchanges efficacy and safety in a look that has run. Restore the plan; if that "
            "look had the wrong direction, keep its folder as the record and take the looks again in a new one."
        )


def design_of(job: Job[Sequential]) -> Design:
    """What the plan means, however it says it: with the defaults filled in, and the endpoint's definition."""
    entry, data = job.entry, job.entry.effective_data(job.plan.data)
    arms = entry.arms or data.arms
    horizons = entry.rmst_horizons
    unset = {key for key in _IF_SET if not getattr(entry, key)}
    return entry.model_dump(mode="json", exclude=_NOT_DESIGN | unset) | {
        "where": {column: canonical(one) for column, one in (job.plan.data.where | entry.where).items()},
        "arms": {arm: sorted(values) for arm, values in arms or ()},
        "event_is": job.plan.event_is(entry),
        "data": {
            "time_unit": data.time_unit,
            "first_day": data.first_day,
            "event_values": sorted(data.event_values or ["1"]),
            "columns": data.columns.model_dump(include={"arm", "time", "event", "censor", "entry"}),
        },
        "looks": {
            cut.id: {"fraction": cut.fraction, "final": cut.final, "rmst_horizons": horizons[at] if horizons else None}
            for at, cut in enumerate(look_cuts(job))
        },
    }


def _recorded(looks: list[Look]) -> list[Amendment]:
    """Each amendment once, though every look that was stored after it holds it."""
    distinct: dict[tuple[str, ...], Amendment] = {}
    for look in reversed(_by_age_of_design(looks)):
        seen: dict[tuple[str, ...], int] = {}
        for amendment in look.amendments:
            words = (amendment.reason, *amendment.changes)
            seen[words] = seen.get(words, 0) + 1  # a change may be undone and made again
            distinct.setdefault((*words, str(seen[words])), amendment)
    return list(distinct.values())


def _by_age_of_design(looks: list[Look]) -> list[Look]:
    """An early look holds the newer design if it has been stored again after an amendment, and a later one not yet."""
    return sorted(looks, key=lambda look: len(look.amendments))


def _in_force(looks: list[Look]) -> Design:
    design: Design = {"looks": {}}
    for look in _by_age_of_design(looks):
        design = look.design | {"looks": design["looks"] | look.design["looks"]}
    return design


def _changes(old: Design, new: Design) -> list[str]:
    """Beside `_IF_SET`, only the stored keys are compared, so that a key which later software adds is no change."""
    keys = [key for key in dict.fromkeys([*old, *_IF_SET]) if key != "looks"]
    lines = [line for key in keys for line in _differences(key, old.get(key), new.get(key))]
    for cut, stated in old["looks"].items():
        for key, before in stated.items():
            if before != (after := new["looks"][cut].get(key)):
                lines.append(f"`{key}` at the look '{cut}' was {_shown(before)} and is now {_shown(after)}")
    return lines


def _differences(key: str, before: object, after: object) -> list[str]:
    if isinstance(before, dict) and isinstance(after, dict):
        names = before | after if key.startswith("where") else before
        return [line for name in names for line in _differences(f"{key}.{name}", before.get(name), after.get(name))]
    return [] if before == after else [f"`{key}` was {_shown(before)} and is now {_shown(after)}"]


def _shown(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_shown(item)}" for key, item in value.items() if item is not None) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_shown, value)) + "]"
    if value is None:
        return "not set"
    return value if isinstance(value, str) else json.dumps(value).removesuffix(".0")
