"""Pooling the trials' estimates by each model: overall, without each trial in turn, and by subgroup."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rmstcore.analyses.contrasts import NO_VARIANCE, Rows
from rmstcore.analyses.job import Job
from rmstcore.errors import listing
from rmstcore.frames import Frame
from rmstcore.kinds.meta import curve
from rmstcore.kinds.meta.by_trial import NO_HAZARDS_TEST, write_relative
from rmstcore.kinds.meta.follow_up import sizes_of
from rmstcore.kinds.meta.methods import MODELS, MetaMethod, PoolingModel
from rmstcore.kinds.meta.plan import Meta
from rmstcore.kinds.meta.sources import named
from rmstcore.kinds.meta.state import TrialNames
from rmstcore.results.output import Output
from rmstcore.results.rows import exact
from rmstcore.statistics.inference import Inference, infer, infer_ratio, quantile
from rmstcore.statistics.meta.band import FEW_EVENTS, SPARSE_SHARE, sparse_share
from rmstcore.statistics.meta.hazards import fisher_test
from rmstcore.statistics.meta.sensitivity import SubgroupTest, by_subgroup, leave_one_out
from rmstcore.statistics.pooling import Pooled, Pooling, fixed, tau2_interval
from rmstcore.statistics.times import Flags, Floats

ONE_TRIAL = "one trial cannot show heterogeneity"
NO_TRIAL = "none of its trials can be pooled"
ALL_ZERO = "every other trial has zero variance"
ONE_VARIANCE = "fewer than two trials have a positive variance"
UNEQUAL = 5  # the largest trial's effective size over the smallest's, from which inverse-variance models are in doubt


@dataclass(frozen=True, eq=False)
class Effects:
    """The trials' estimates of one term at one horizon."""

    term: str
    trials: list[str]
    estimates: Floats
    variances: Floats
    events: Floats
    sizes: Floats  # NaN for a published result

    @classmethod
    def read(cls, frame: Frame, term: str, horizon: float | None, sizes: dict[str, float]) -> "Effects":
        rows = np.array(frame["term"].labels()) == term
        if horizon is not None:
            rows &= frame["horizon"] == horizon
        estimates, variances, events = (frame[name][rows] for name in ("estimate", "variance", "events"))
        trials = frame["trial"][rows].labels()
        return cls(term, trials, estimates, variances, events, np.array([sizes.get(one, math.nan) for one in trials]))

    def only(self, kept: Flags) -> "Effects":
        trials = [trial for trial, keep in zip(self.trials, kept, strict=True) if keep]
        return Effects(
            self.term, trials, self.estimates[kept], self.variances[kept], self.events[kept], self.sizes[kept]
        )

    def pooling(self, model: PoolingModel) -> Pooling:
        return partial(model.pool, sizes=self.sizes)

    def pool(self, model: PoolingModel) -> Pooled:
        return self.pooling(model)(self.estimates, self.variances)

    @property
    def positive_variances(self) -> Floats:
        """For inverse-variance weights: a trial whose variance is 0 is absent."""
        return np.where(self.variances > 0, self.variances, np.inf)

    def infer(self, pooled: Pooled, level: float, *, prediction: bool = False) -> Inference:
        se, df = float(pooled.prediction_se if prediction else pooled.se), float(pooled.df)
        scale = infer if self.term == "difference" else infer_ratio
        return scale(float(pooled.estimate), se, level, df if math.isfinite(df) else None)


def write_rmst(job: Job[Meta], output: Output, method: MetaMethod) -> None:
    _write(job, output, method)
    curve.write(job, output, method)


def write_hazard_ratios(job: Job[Meta], output: Output, method: MetaMethod) -> None:
    _write(job, output, method)
    tests = job.done["estimate"].rows.where(method=method.name, term="proportional_hazards")
    test = fisher_test(np.array([row.value for row in tests]))
    untested = [row.group for row in tests if math.isnan(row.value)]
    note = f"without {named(untested)}, for want of a test" if untested else ""
    stats = {"statistic": test.statistic, "df": test.df, "p": test.p, "k": test.df // 2}
    output.add(method.name, None, "", "proportional_hazards", stats, note=note, undefined=NO_HAZARDS_TEST)


def _write(job: Job[Meta], output: Output, method: MetaMethod) -> None:
    done = job.done["estimate"]
    frame, sizes = done.frames[f"effects_{method.name}"], sizes_of(done)
    for horizon in job.entry.horizons_of(method.name):
        effects = Effects.read(frame, method.term, horizon, sizes)
        for model in (MODELS[name] for name in job.entry.models):
            rows = job.rows(output, f"{method.name}.{model.name}", horizon)
            pooled = effects.pool(model)
            _write_pooled(rows, effects, pooled, model)
            if horizon is not None:
                write_relative(rows, effects.infer(pooled, rows.level))
                _write_ratio(rows, Effects.read(frame, "ratio", horizon, sizes), effects.trials, model)
            _write_trials(rows, effects, pooled, model)
            if job.entry.by or job.entry.subgroups:
                _write_subgroups(rows, effects, done.kept(TrialNames).subgroups, model)
            if model is job.entry.primary_model:
                _warn(rows, method, effects, pooled, model)
                if method is job.entry.reading("models")[0] and horizon == job.entry.horizons_of(method.name)[0]:
                    _warn_of_sizes(rows, effects, model)


def _write_pooled(
    rows: Rows,
    effects: Effects,
    pooled: Pooled,
    model: PoolingModel,
    heterogeneity: str = "heterogeneity",
    note: str = "",
) -> None:
    rows.inference(effects.term, effects.infer(pooled, rows.level), note=note)
    variances = effects.positive_variances
    spread = model.of_heterogeneity.pool(effects.estimates, variances) if model.by_size else pooled
    several, too_few = spread.k > 1, ONE_VARIANCE if pooled.k > 1 else ONE_TRIAL
    flat = effects.only(effects.variances == 0).trials
    lacking = f"heterogeneity is without {named(flat)}, for want of a variance" if flat else ""
    new = effects.infer(spread, rows.level, prediction=True)
    limits = {"prediction_lower": new.lower, "prediction_upper": new.upper}
    assumed = note or lacking if model.random else f"the {model.name} model assumes one effect in all trials"
    shown = limits if several else dict.fromkeys(limits, math.nan)
    rows.add(effects.term, shown, note=assumed, undefined=too_few)
    stats = {"q": spread.q, "p": spread.heterogeneity_p, "tau2": spread.tau2, "i2": spread.i2}
    if model.random:
        stats["tau2_lower"], stats["tau2_upper"] = tau2_interval(effects.estimates, variances, rows.level)
    found = {"k": int(pooled.k), "df": int(spread.k) - 1} | {
        stat: float(value) if several else math.nan for stat, value in stats.items()
    }
    rows.add(heterogeneity, found | ({"level": rows.level} if model.random else {}), note=lacking, undefined=too_few)


def _write_ratio(rows: Rows, ratios: Effects, everyone: list[str], model: PoolingModel) -> None:
    """A published difference gives no ratio, and nor does a trial with an arm whose restricted mean is 0."""
    ratios = ratios.only(ratios.variances >= 0 if model.by_size else ratios.variances > 0)
    present = set(ratios.trials)
    absent = [trial for trial in everyone if trial not in present]
    if len(ratios.trials) < 2 or not ratios.variances.any():
        rows.ratio("ratio", math.nan, math.nan, undefined=f"there is no ratio for {named(absent)}")
        return
    note = f"without {named(absent)}, for want of a ratio" if absent else ""
    _write_pooled(rows, ratios, ratios.pool(model), model, "ratio_heterogeneity", note)


def _write_trials(rows: Rows, effects: Effects, pooled: Pooled, model: PoolingModel) -> None:
    without = leave_one_out(effects.estimates, effects.variances, effects.pooling(model))
    spreads = without
    if model.by_size:
        spreads = leave_one_out(effects.estimates, effects.positive_variances, model.of_heterogeneity.pool)
    for at, trial in enumerate(effects.trials):
        its, rest = replace(rows, group=trial), without[at]
        its.add("weight", {"percent": 100 * pooled.weights[at]})
        term = f"leave_one_out_{effects.term}"
        its.inference(term, effects.infer(rest, rows.level), undefined=NO_VARIANCE if rest.k else ALL_ZERO)
        spread = {"tau2": float(spreads.tau2[at]), "i2": float(spreads.i2[at])}
        shown = spread if spreads.k[at] > 1 else dict.fromkeys(spread, math.nan)
        its.add(term, shown, undefined=ONE_TRIAL if rest.k == 1 else ONE_VARIANCE)


def _write_subgroups(rows: Rows, effects: Effects, subgroups: dict[str, str], model: PoolingModel) -> None:
    present = {subgroups[trial] for trial in effects.only(effects.variances > 0).trials if trial in subgroups}
    effects = effects.only(np.array([subgroups.get(trial) in present for trial in effects.trials]))
    names = [name for name in dict.fromkeys(subgroups.values()) if name in present]
    test = SubgroupTest(math.nan, 0, math.nan)
    if names:
        member = np.array([names.index(subgroups[trial]) for trial in effects.trials])
        pooled, test = by_subgroup(effects.estimates, effects.variances, member, effects.pooling(model), model.knapp)
        for at, name in enumerate(names):
            _write_pooled(replace(rows, group=name), effects.only(member == at), pooled[at], model)
    absent = [name for name in dict.fromkeys(subgroups.values()) if name not in present]
    for its in (replace(rows, group=name) for name in absent):
        unknown, reason = infer(math.nan, math.nan, rows.level), f"the subgroup is not estimable, as {NO_TRIAL}"
        its.inference(effects.term, unknown, undefined=reason)
        its.add("not_estimable", {"no_trial": 1}, note=NO_TRIAL)
    stats = {"statistic": test.statistic, "df": test.df, "p": test.p}
    if test.residual_df is not None:
        stats["residual_df"] = test.residual_df
    too_few = "all trials are in one subgroup" if names and not absent else "fewer than two subgroups are estimable"
    note = f"of the estimable subgroups only, without {listing(map(repr, absent))}" if absent else ""
    reason = "the F test needs trials that differ within a subgroup" if test.df else too_few
    rows.add("subgroups", stats, note=note, undefined=reason)


def _warn_of_sizes(rows: Rows, effects: Effects, model: PoolingModel) -> None:
    """A published result has no size, so then there is no ratio, and no other model to advise."""
    ratio = effects.sizes.max() / effects.sizes.min()
    if model.random and not model.by_size and effects.term == "difference" and round(ratio, 6) >= UNEQUAL:
        rows.output.warn(
            "unequal_trials",
            f"The largest trial has {ratio:.1f} times the effective size of the smallest. Where such trials differ in "
            f"their effects, the interval of {model.label} is too narrow. `size`, first in `models`, allows for that.",
            rows.method,
            rows.horizon,
        )


def _warn(rows: Rows, method: MetaMethod, effects: Effects, pooled: Pooled, model: PoolingModel) -> None:
    where = method.label + ("" if rows.horizon is None else f" at {exact(rows.horizon)} {rows.unit}")
    if lost := rows.output.rows.where(method=rows.method, horizon=rows.horizon, term="not_estimable"):
        rows.output.warn(
            "subgroups_not_estimable",
            f"For {where}, these subgroups are not estimable, as none of their trials can be pooled: "
            f"{listing(repr(row.group) for row in lost)}. The test between subgroups uses the others.",
            rows.method,
            rows.horizon,
        )
    share = float(sparse_share(pooled.weights, effects.events))
    if share >= SPARSE_SHARE and not model.by_size:
        rows.output.warn(
            "few_events",
            f"For {where}, trials with fewer than {FEW_EVENTS} events have {share:.0%} of the weight. Their variances "
            "are unreliable, so the pooled estimate can be biased and its interval too narrow. Merge small trials in "
            "the data, put `size` first in `models`, or compare with a Peto method.",
            rows.method,
            rows.horizon,
        )
    found, common = effects.infer(pooled, rows.level), fixed(effects.estimates, effects.positive_variances)
    if found.df is not None and quantile(rows.level, found.df) * found.se < quantile(rows.level) * common.se:
        rows.output.warn(
            "narrow_interval",
            f"For {where}, the trials agree more closely than chance would have it, so the Hartung-Knapp interval is "
            "narrower than the fixed-effect one. Read it beside that one.",
            rows.method,
            rows.horizon,
        )
