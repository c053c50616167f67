"""The plan entry of a `sequential` analysis."""

import math
from collections.abc import Iterator
from datetime import date
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from rmstcore.errors import listing
from rmstcore.kinds.sequential.methods import TESTS, only_to, reader_of
from rmstcore.kinds.sequential.rules import Boundary, Efficacy, StoppingRules
from rmstcore.plan.analysis import AnalysisBase, Needs, SupportRules
from rmstcore.plan.base import Id, Moment, OneOrMore, Positive, Several, Text
from rmstcore.plan.conditions import canonical
from rmstcore.plan.data import Cut, Data
from rmstcore.plan.recomputation import Recomputation

TestName = Annotated[str, TESTS.only]


def _listed(value: object) -> object:
    """Unlike the plan's other lists, the horizons may repeat a value."""
    return value if isinstance(value, list | tuple) else [value]


class Sequential(StoppingRules, AnalysisBase):
    ROLES = ("entry",)
    TAKES_LOOKS = True
    GROWING = ("cuts", "rmst_horizons", "fractions", "final", "horizon_changes")

    kind: Literal["sequential"] = Field(description="A group sequential test, with a look at each of its cuts.")
    planned_events: int | None = Field(None, ge=1, description="The information fraction is the events over this.")
    start: Moment | None = Field(None, description="Instead of `planned_events`: when the calendar fraction is 0.")
    planned_end: Moment | None = Field(None, description="With `start`: when the calendar fraction is 1.")
    final: Id | None = Field(
        None,
        description="The cut of the last look, which spends all the error that is left. It outranks a cut's `final`.",
    )
    fractions: dict[Text, Annotated[float, Field(gt=0, le=1)]] = Field(
        {}, description="By cut, this analysis's information fraction, above 0 and up to 1. It outranks the cut's."
    )
    tests: OneOrMore[TestName] = Field(["windows"], description="The first decides; each has its own bounds.")
    window: Positive | None = Field(None, description="For `windows`: the length of a follow-up window.")
    rmst_horizons: Annotated[list[Positive], BeforeValidator(_listed)] = Field(
        [], description="For `rmst`: the horizon of each look, in order."
    )
    efficacy: Efficacy = Field(default_factory=Efficacy, description="The bound in favour of the experimental arm.")
    safety: Boundary | None = Field(None, description="The bound in favour of the control arm. It does not bind.")
    variance: Literal["current", "updated"] = Field(
        "current", description="For `windows`: each look's own data, or the variance of the authors' program."
    )
    boundary_rule: Literal["exact", "conditional"] = Field(
        "exact", description="`exact` spends the stated error. `conditional`, the authors' rule, spends less."
    )
    strata: Several[Text] = Field(
        [], description="For `rmst` and the rank tests: the columns by which randomisation was stratified."
    )
    planned_fractions: list[Annotated[float, Field(gt=0, le=1)]] = Field(
        [], description="For conditional power: the planned fraction of every look. By default the next look is final."
    )
    horizon_changes: bool = Field(
        False, description="For conditional power: a later look has another horizon, though `rmst_horizons` lacks it."
    )

    @field_validator("safety", mode="before", json_schema_input_type=Boundary | Literal["none"] | None)
    @classmethod
    def _none_in_words(cls, value: object) -> object:
        return None if value == "none" else value

    def recomputations(self) -> Iterator[Recomputation]:
        if "rmst" in self.tests:
            yield Recomputation("rmst", "rmst", self.rmst_horizons[-1:], strata=self.strata)

    def needs(self) -> Needs:
        return Needs(roles=self.ROLES, labels=tuple(self.strata))

    @property
    def looks_ahead(self) -> bool:
        """Whether a cut's part of the plan says if the horizon will change."""
        return bool(self.futility or self.planned_fractions)

    def horizon(self, test: str, look: int) -> float | None:
        """A test's window or horizon at a look, counted from 0."""
        if TESTS[test].has_horizons:
            return self.rmst_horizons[look]
        return self.window if TESTS[test].has_window else None

    def as_look(self, cut: Cut) -> Cut:
        """The cut with the `final` and `fraction` that hold for this analysis."""
        final = cut.id == self.final if self.final else cut.final
        return cut.model_copy(update={"final": final, "fraction": self.fractions.get(cut.id, cut.fraction)})

    def looks(self, cuts: list[Cut]) -> list[Cut]:
        return [self.as_look(cut) for cut in cuts if self.runs_at(cut)]

    def endpoint(self, data: Data) -> frozenset[tuple[str, str]]:
        """Equal for analyses that select the same rows, and read the same times and events there."""
        data = self.effective_data(data)
        outcome = str([data.columns.time, data.columns.event, data.columns.censor]).casefold()
        return frozenset([("", outcome), *((name.casefold(), str(canonical(one))) for name, one in data.where.items())])

    def support_rules(self) -> SupportRules:
        """Each look has its own horizon, and a cut's plan ends with this one's."""
        return SupportRules(self.rmst_horizons[-1:])

    def follow_up_needed(self, cut: Cut) -> float:
        """The time after entry beyond which no event alters the look. Windows start throughout follow-up."""
        look = self.as_look(cut)
        counts_events = self.planned_events and not (look.final or look.fraction)
        restricted = all(TESTS[test].has_horizons for test in self.tests)
        return max(self.rmst_horizons) if restricted and not counts_events else math.inf

    @model_validator(mode="after")
    def _keys_suit_the_tests(self) -> Self:
        self.require_suited("strata", "strata")
        for key in dict.fromkeys(key for test in TESTS.values() for key in test.options):
            if key in self.model_fields_set and getattr(self, key) and not reader_of(key, self.tests):
                raise ValueError(f"`{key}` would be ignored, as {only_to(key)}; add that, or remove the key")
        if (test := reader_of("window", self.tests)) and self.window is None:
            raise ValueError(f"`window` is needed by the test `{test}`: give a window's length, in the time unit")
        return self

    @model_validator(mode="after")
    def _planned_fractions_increase(self) -> Self:
        planned = self.planned_fractions
        if planned and (planned[-1] != 1 or any(later <= earlier for earlier, later in pairwise(planned))):
            raise ValueError("`planned_fractions` must increase from look to look, and end with 1")
        return self

    @model_validator(mode="after")
    def _one_clock(self) -> Self:
        start, end = self.start, self.planned_end
        if self.planned_events and (start, end) != (None, None):
            raise ValueError(
                "`planned_events` and the calendar (`start`, `planned_end`) both set the fraction; keep one"
            )
        if (start is None) != (end is None):
            given, absent = ("start", "planned_end") if end is None else ("planned_end", "start")
            raise ValueError(f"`{given}` needs `{absent}`, as the fraction is the share of the time between them")
        if isinstance(start, date) != isinstance(end, date):
            raise ValueError("`planned_end` and `start` must be both dates or both numbers")
        if start is not None and end <= start:  # type: ignore[operator]
            raise ValueError(f"`planned_end` must be after `start`, {start}")
        return self

    def check_cuts(self, cuts: list[Cut]) -> None:
        self._check_own_keys([cut.id for cut in cuts])
        cuts = self.looks(cuts)
        for cut in cuts:
            self._check_look(cut)
        if reader_of("rmst_horizons", self.tests) and len(self.rmst_horizons) < len(cuts):
            raise ValueError(
                f"`rmst_horizons` needs one horizon for each of the {len(cuts)} looks, and has "
                f"{len(self.rmst_horizons)}; the look '{cuts[len(self.rmst_horizons)].id}' has none"
            )
        timed = self.first_planned_by("effect")
        horizons = [self.horizon(timed, look) or 0 for look in range(len(cuts))] if timed else []
        self.check_sizes(len(cuts), horizons)
        for number, cut in enumerate(cuts, 1):
            if number in self.futility_only and self._spends_all(cut):
                raise ValueError(f"`futility_only` has look {number}, '{cut.id}', but the last look must test efficacy")
            if cut.final and (beyond := max(self.efficacy_only + self.futility_only, default=0)) > number:
                raise ValueError(f"`efficacy_only` or `futility_only` has look {beyond}, but look {number} is final")
        stated = [(cut.fraction, cut.id) for cut in cuts if cut.fraction is not None]
        for (earlier, first), (later, second) in pairwise(stated):
            if later < earlier and self.fractions.keys() & {first, second}:
                raise ValueError(
                    f"`fractions` leaves '{second}' with {later:g}, less than the {earlier:g} of '{first}'; "
                    "a fraction counts from the start of the trial"
                )
            if later < earlier:
                raise ValueError(
                    f"has a look '{second}' whose `fraction`, {later:g}, is less than the {earlier:g} of '{first}'; "
                    "a fraction counts from the start of the trial"
                )

    def _check_own_keys(self, looks: list[str]) -> None:
        for key, cut in [("final", self.final), *(("fractions", cut) for cut in self.fractions)]:
            if cut and cut not in looks:
                raise ValueError(
                    f"`{key}` must name a cut at which this analysis has a look ({listing(looks)}), not '{cut}'"
                )
        if self.final and self.final != looks[-1]:
            at = looks.index(self.final) + 1
            raise ValueError(
                f"`final` makes '{self.final}' the last look, but '{looks[at]}' follows it; name the last one, "
                f"or end this analysis with `cuts: [{', '.join(looks[:at])}]`"
            )

    def _check_look(self, cut: Cut) -> None:
        if cut.cutoff is None:
            raise ValueError(
                f"has a look at the cut '{cut.id}', which has no `cutoff`; give it one under `cuts`, "
                "or name this analysis's looks in its own `cuts`"
            )
        if self.start is None:
            if not (self.planned_events or cut.fraction or cut.final):
                raise ValueError(
                    f"needs `planned_events`, or `start` and `planned_end`, as the look '{cut.id}' states no "
                    "`fraction` and is not in this analysis's `fractions`"
                )
        elif isinstance(self.start, date) != isinstance(cut.cutoff, date):
            raise ValueError(f"`start` and the cutoff of '{cut.id}' must be both dates or both numbers")
        elif cut.cutoff <= self.start:  # type: ignore[operator]
            raise ValueError(f"`start` must be before the cutoff of every look, and that of '{cut.id}' is {cut.cutoff}")

    @classmethod
    def cut_faults(cls, entries: list[Self], data: Data, cut: Cut, later: list[Cut]) -> Iterator[tuple[str, str]]:
        """A cut's `final` and `fraction` are shared by every analysis that has a look there and lacks its own."""
        ending = [entry for entry in entries if cut.final and not entry.final]
        if going_on := [(entry.id, look.id) for entry in ending for look in entry.looks(later)]:
            analysis, following = going_on[0]
            text = (
                f"marks '{cut.id}' as the last look, but '{following}' follows it in the analysis '{analysis}'; mark "
                "the last one, end that analysis here with its `cuts`, or give each analysis its own `final`"
            )
            yield "final", text
        sharing = [entry for entry in entries if cut.fraction is not None and cut.id not in entry.fractions]
        calendars = {(entry.start, entry.planned_end) for entry in sharing}
        own_measures = any(entry.planned_events for entry in sharing) or len(calendars) > 1
        if own_measures and len({entry.endpoint(data) for entry in sharing}) > 1:
            text = (
                f"would replace the information fractions of several endpoints ({listing(one.id for one in sharing)}), "
                f"though each has its own; remove it, and write `fractions: {{{cut.id}: {cut.fraction!r}}}` in each "
                "analysis that it is meant for"
            )
            yield "fraction", text

    def cautions(self, cuts: list[Cut]) -> Iterator[str]:
        *earlier, last = self.looks(cuts)
        # Where the last look is the plan's last cut, the plan may list only the cuts so far.
        if last.id != cuts[-1].id and not any(map(self._spends_all, (*earlier, last))):
            unless = " unless its events reach `planned_events`" if self.planned_events and not last.fraction else ""
            yield (
                f"The last planned look of the analysis '{self.id}', at '{last.id}', is not final, so it leaves error "
                f"unspent{unless}. If no look is to follow, write `final: {last.id}` in the analysis before that "
                "look is taken."
            )
        if self.futility and len(earlier) > 1 and not self.planned_fractions:
            yield (
                f"The analysis '{self.id}' has no `planned_fractions`, so its conditional power at each look is for "
                "a trial whose next look is the final one. State them to allow for the looks in between."
            )
        if spent := [look.id for look in earlier if look.fraction == 1]:
            yield (
                f"The analysis '{self.id}' has the stated fraction 1 at '{spent[0]}', so it spends all its error "
                f"there and leaves none for its look at '{last.id}'."
            )

    def _spends_all(self, look: Cut) -> bool:
        if look.final or look.fraction:
            return look.final or look.fraction == 1
        return self.planned_end is not None and look.cutoff >= self.planned_end  # type: ignore[operator]

    def at_cuts(self, cuts: list[Cut]) -> Self:
        """A `final` that is still to come concerns these cuts only where it outranks the mark of one of them.

        Of the later horizons, conditional power needs to know only whether they differ.
        """
        own: dict[str, object] = {
            "fractions": {cut.id: self.fractions[cut.id] for cut in cuts if cut.id in self.fractions},
            "final": self.final if any(cut.final or cut.id == self.final for cut in cuts) else None,
        }
        if self.rmst_horizons:
            own["rmst_horizons"] = self.rmst_horizons[: len(cuts)]
            if self.looks_ahead and len(set(self.rmst_horizons[len(cuts) - 1 :])) > 1:
                own["horizon_changes"] = True
        return super().at_cuts(cuts).model_copy(update=own)

    def changes_since(self, earlier: Self, then: Cut, now: Cut) -> Iterator[str]:
        if (before := earlier.fractions.get(then.id)) != (stated := self.fractions.get(now.id)):
            was, is_now = ("none" if value is None else f"{value:.15g}" for value in (before, stated))
            yield f"The information fraction that analysis '{self.id}' states: {was} became {is_now}"
        if (earlier.final == then.id) != (final := self.final == now.id):
            yield f"Analysis '{self.id}' names the {'later' if final else 'earlier'} cut as its final look"
