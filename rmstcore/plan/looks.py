"""A cut's `final` and `fraction`, which every sequential analysis with a look there shares unless it has its own."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from rmstcore.errors import listing
from rmstcore.kinds.sequential.plan import Sequential
from rmstcore.plan.base import AnalysisBase
from rmstcore.plan.data import Cut

if TYPE_CHECKING:
    from rmstcore.plan.model import Plan


def so_far(analysis: AnalysisBase, cuts: list[Cut]) -> AnalysisBase:
    """The entry with nothing in it that concerns a cut after these."""
    entry = analysis.at_cuts([cut.id for cut in cuts if analysis.cuts is None or cut.id in analysis.cuts])
    return entry.without_later_final(cuts) if isinstance(entry, Sequential) else entry


def monitored_at(plan: "Plan", cut: Cut) -> list[Sequential]:
    return [entry for entry in plan.analyses if isinstance(entry, Sequential) and cut.id in (entry.cuts or [cut.id])]


def look_faults(plan: "Plan", position: int) -> Iterator[tuple[str, str]]:
    """The key of a cut that is at fault, and a sentence about it."""
    cut, later = plan.cuts[position], plan.cuts[position + 1 :]
    monitored = monitored_at(plan, cut)
    if cut.final:
        ending = [entry for entry in monitored if not entry.final]
        if going_on := [(entry.id, look.id) for entry in ending for look in entry.looks(later)]:
            analysis, following = going_on[0]
            text = (
                f"marks '{cut.id}' as the last look, but '{following}' follows it in the analysis '{analysis}'; mark "
                "the last one, end that analysis here with its `cuts`, or give each analysis its own `final`"
            )
            yield "final", text
        elif not monitored and (marked := [other.id for other in later if other.final]):
            yield "final", f"marks '{cut.id}' as the last look, but so is '{marked[0]}'; keep one"
    if cut.fraction is None:
        return
    if not monitored:
        yield "fraction", "would be ignored, as no sequential analysis has a look at this cut; remove it"
    sharing = [entry for entry in monitored if cut.id not in entry.fractions]
    calendars = {(entry.start, entry.planned_end) for entry in sharing}
    own_measures = any(entry.planned_events for entry in sharing) or len(calendars) > 1
    if own_measures and len({entry.endpoint(plan.data) for entry in sharing}) > 1:
        text = (
            f"would replace the information fractions of several endpoints ({listing(entry.id for entry in sharing)}), "
            f"though each has its own; remove it, and write `fractions: {{{cut.id}: {cut.fraction!r}}}` in each "
            "analysis that it is meant for"
        )
        yield "fraction", text


def look_warnings(plan: "Plan") -> Iterator[str]:
    """What only the whole plan shows. No cut's results hold these, as a later cut must not change them."""
    for entry in plan.analyses:
        if not isinstance(entry, Sequential):
            continue
        *earlier, last = entry.looks(plan.cuts)
        # Where the last look is the plan's last cut, the plan may list only the cuts so far.
        if last.id != plan.cuts[-1].id and not any(_spends_all(entry, look) for look in (*earlier, last)):
            unless = " unless its events reach `planned_events`" if entry.planned_events and not last.fraction else ""
            yield (
                f"The last planned look of the analysis '{entry.id}', at '{last.id}', is not final, so it leaves error "
                f"unspent{unless}. If no look is to follow, write `final: {last.id}` in the analysis before that "
                "look is taken."
            )
        if spent := [look.id for look in earlier if look.fraction == 1]:
            yield (
                f"The analysis '{entry.id}' has the stated fraction 1 at '{spent[0]}', so it spends all its error "
                f"there and leaves none for its look at '{last.id}'."
            )


def _spends_all(entry: Sequential, look: Cut) -> bool:
    if look.final or look.fraction:
        return look.final or look.fraction == 1
    return entry.planned_end is not None and look.cutoff >= entry.planned_end  # type: ignore[operator]
