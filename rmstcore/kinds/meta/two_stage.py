"""Pooling the trials' estimates by each model: overall, without each trial in turn, and by subgroup."""

import math
from dataclasses import dataclass, replace

import numpy as np

from rmstcore.analyses.contrasts import Rows
from rmstcore.analyses.job import Job
from rmstcore.errors import listing
from rmstcore.frames import Frame
from rmstcore.kinds.meta import curve
from rmstcore.kinds.meta.by_trial import NO_HAZARDS_TEST, write_relative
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
from rmstcore.statistics.pooling import Pooled, fixed, tau2_interval
from rmstcore.statistics.times import Flags, Floats

ONE_TRIAL = "one trial cannot show heterogeneity"
NO_TRIAL = "none of its trials can be pooled"


@dataclass(frozen=True, eq=False)
class Effects:
    """The trials' estimates of one term at one horizon."""

    term: str
    trials: list[str]
    estimates: Floats
    variances: Floats
    events: Floats

    @classmethod
    def read(cls, frame: Frame, term: str, horizon: float | None) -> "Effects":
        rows = np.array(frame["term"].labels()) == term
        if horizon is not None:
            rows &= frame["horizon"] == horizon
        numbers = (frame[name][rows] for name in ("estimate", "variance", "events"))
        return cls(term, frame["trial"][rows].labels(), *numbers)

    def only(self, kept: Flags) -> "Effects":
        trials = [trial for trial, keep in zip(self.trials, kept, strict=True) if keep]
        return Effects(self.term, trials, self.estimates[kept], self.variances[kept], self.events[kept])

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
    frame = done.frames[f"effects_{method.name}"]
    for horizon in job.entry.horizons_of(method.name):
        effects = Effects.read(frame, method.term, horizon)
        for model in (MODELS[name] for name in job.entry.models):
            rows = job.rows(output, f"{method.name}.{model.name}", horizon)
            pooled = model.pool(effects.estimates, effects.variances)
            _write_pooled(rows, effects, pooled, model)
            if horizon is not None:
                write_relative(rows, effects.infer(pooled, rows.level))
                _write_ratio(rows, Effects.read(frame, "ratio", horizon), effects.trials, model)
            _write_trials(rows, effects, pooled, model)
            if job.entry.by or job.entry.subgroups:
                _write_subgroups(rows, effects, done.kept(TrialNames).subgroups, model)
            if model is job.entry.primary_model:
                _warn(rows, method, effects, pooled)


def _write_pooled(
    rows: Rows,
    effects: Effects,
    pooled: Pooled,
    model: PoolingModel,
    heterogeneity: str = "heterogeneity",
    note: str = "",
) -> None:
    several = pooled.k > 1
    rows.inference(effects.term, effects.infer(pooled, rows.level), note=note)
    new = effects.infer(pooled, rows.level, prediction=True)
    limits = {"prediction_lower": new.lower, "prediction_upper": new.upper}
    assumed = note if model.random else f"the {model.name} model assumes one effect in all trials"
    shown = limits if several else dict.fromkeys(limits, math.nan)
    rows.add(effects.term, shown, note=assumed, undefined=ONE_TRIAL)
    stats = {"q": pooled.q, "p": pooled.heterogeneity_p, "tau2": pooled.tau2, "i2": pooled.i2}
    if model.random:
        stats["tau2_lower"], stats["tau2_upper"] = tau2_interval(effects.estimates, effects.variances, rows.level)
    found = {"k": int(pooled.k), "df": int(pooled.k) - 1} | {
        stat: float(value) if several else math.nan for stat, value in stats.items()
    }
    rows.add(heterogeneity, found | ({"level": rows.level} if model.random else {}), undefined=ONE_TRIAL)


def _write_ratio(rows: Rows, ratios: Effects, everyone: list[str], model: PoolingModel) -> None:
    """A published difference gives no ratio, and nor does a trial with an arm whose restricted mean is 0."""
    ratios = ratios.only(ratios.variances > 0)
    present = set(ratios.trials)
    absent = [trial for trial in everyone if trial not in present]
    if len(ratios.trials) < 2:
        rows.ratio("ratio", math.nan, math.nan, undefined=f"there is no ratio for {named(absent)}")
        return
    note = f"without {named(absent)}, for want of a ratio" if absent else ""
    _write_pooled(rows, ratios, model.pool(ratios.estimates, ratios.variances), model, "ratio_heterogeneity", note)


def _write_trials(rows: Rows, effects: Effects, pooled: Pooled, model: PoolingModel) -> None:
    without = leave_one_out(effects.estimates, effects.variances, model.pool)
    for at, trial in enumerate(effects.trials):
        its, rest = replace(rows, group=trial), without[at]
        its.add("weight", {"percent": 100 * pooled.weights[at]})
        term = f"leave_one_out_{effects.term}"
        its.inference(term, effects.infer(rest, rows.level))
        spread = {"tau2": float(rest.tau2), "i2": float(rest.i2)}
        its.add(term, spread if rest.k > 1 else dict.fromkeys(spread, math.nan), undefined=ONE_TRIAL)


def _write_subgroups(rows: Rows, effects: Effects, subgroups: dict[str, str], model: PoolingModel) -> None:
    effects = effects.only(np.array([trial in subgroups for trial in effects.trials]))
    present = {subgroups[trial] for trial in effects.trials}
    names = [name for name in dict.fromkeys(subgroups.values()) if name in present]
    test = SubgroupTest(math.nan, 0, math.nan)
    if names:
        member = np.array([names.index(subgroups[trial]) for trial in effects.trials])
        pooled, test = by_subgroup(effects.estimates, effects.variances, member, model.pool, model.knapp)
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


def _warn(rows: Rows, method: MetaMethod, effects: Effects, pooled: Pooled) -> None:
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
    if share >= SPARSE_SHARE:
        rows.output.warn(
            "few_events",
            f"For {where}, trials with fewer than {FEW_EVENTS} events have {share:.0%} of the weight. Their variances "
            "are unreliable, so the pooled estimate can be biased and its interval too narrow. Merge small trials in "
            "the data, or compare with a Peto method.",
            rows.method,
            rows.horizon,
        )
    found, common = effects.infer(pooled, rows.level), fixed(effects.estimates, effects.variances)
    if found.df is not None and quantile(rows.level, found.df) * found.se < quantile(rows.level) * common.se:
        rows.output.warn(
            "narrow_interval",
            f"For {where}, the trials agree more closely than chance would have it, so the Hartung-Knapp interval is "
            "narrower than the fixed-effect one. Read it beside that one.",
            rows.method,
            rows.horizon,
        )
