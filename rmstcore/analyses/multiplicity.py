"""The rows of each family of the plan's `multiplicity`, from its analyses' own rows."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rmstcore.errors import listing
from rmstcore.plan.analysis import AnalysisBase
from rmstcore.plan.model import CutPlan
from rmstcore.plan.multiplicity import Family
from rmstcore.results.output import Output
from rmstcore.results.rows import Results, Row, Stats, by_term
from rmstcore.results.vocabulary import term_of
from rmstcore.statistics.inference import quantile

_TIED = 1e-12  # a permutation p-value can equal its level, which rounding must not undo


class _Hypothesis(NamedTuple):
    p: float  # one-sided
    undefined: str  # the reason, if it is NaN
    effect: Stats
    control: Stats

    @property
    def loading(self) -> float:
        """λ, whose square is the control arm's share of the difference's variance."""
        se = self.effect["se"].value
        return min(self.control["se"].value / se, 1.0) if se > 0 else 0.0


def family_rows(plan: CutPlan, results: Results) -> Iterator[Row]:
    entries = {entry.id: entry for entry in plan.analyses}
    for family in plan.multiplicity:
        output = Output(plan.cut.id, family.id, plan.data.time_unit)
        tested = {name: _hypothesis(plan, entries[name], results) for name in family.analyses if name in entries}
        if absent := [f"'{name}'" for name in family.analyses if name not in entries]:
            reason = f"the family is not tested at a cut without the analysis {listing(absent)}"
            for name, one in tested.items():
                stats = {"one_sided_p": one.p, "adjusted_p": math.nan, "rejected": math.nan}
                output.add(family.procedure, None, name, "test", stats, undefined=reason)
        else:
            _test(output, family, tested)
        yield from output.rows


def _hypothesis(plan: CutPlan, entry: AnalysisBase, results: Results) -> _Hypothesis:
    """Its p-value comes from the analysis's own, and so from the same normal, t or permutation distribution."""
    test = entry.primary_test()
    assert test  # or the plan was refused
    terms = by_term(results.where(analysis=entry.id, method=test.method, horizon=test.horizon, group=""))
    own = {key[3]: stats for key, stats in terms.items()}
    effect = own[test.term]
    if test.margin is not None:
        row = own["non_inferiority"]["one_sided_p"]
        p = row.value
    else:
        row, no_effect = effect["p"], float(term_of(test.term).unit == "ratio")
        better = 1 if (plan.event_is(entry) == "harmful") != test.against_rmst else -1
        p = row.value / 2 if better * (effect["estimate"].value - no_effect) > 0 else 1 - row.value / 2
    return _Hypothesis(p, row.note, effect, own.get("control", {}))


def _test(output: Output, family: Family, tested: dict[str, _Hypothesis]) -> None:
    """A hypothesis without a p-value stays in the family with p = 1: it is not rejected, and passes nothing on."""
    procedure = family.declared
    options = {key: getattr(family, key) for key in procedure.options}
    if procedure.shares_control:
        options["loadings"] = np.array([one.loading for one in tested.values()])
    adjusted = procedure.function(np.nan_to_num([one.p for one in tested.values()], nan=1.0), **options)
    for (name, one), p in zip(tested.items(), adjusted, strict=True):
        stats = {"one_sided_p": one.p, "adjusted_p": math.nan if math.isnan(one.p) else p}
        stats["rejected"] = p <= family.alpha * (1 + _TIED)
        output.add(procedure.name, None, name, "test", stats, undefined=one.undefined)
    if not procedure.common_level:
        return
    each = 1 - 2 * procedure.common_level(family.alpha, **options)  # the level of each two-sided interval
    output.add(procedure.name, None, "", "test", {"critical": quantile(each)})
    for name, one in tested.items():
        effect = {stat: row.value for stat, row in one.effect.items()}
        reach = math.nan if math.isnan(one.p) else quantile(each, effect.get("df")) * effect["se"]
        limits = {"lower": effect["estimate"] - reach, "upper": effect["estimate"] + reach}
        output.add(
            procedure.name, None, name, "difference", limits | {"level": 1 - 2 * family.alpha}, undefined=one.undefined
        )
