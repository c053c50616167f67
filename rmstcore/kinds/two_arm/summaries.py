"""The key `summaries`: quartiles, rates, the log-rank test and the hazard ratio, of all subjects and all follow-up."""

from dataclasses import asdict

from rmstcore.analyses.job import Job
from rmstcore.errors import listing
from rmstcore.kinds.two_arm.groups import Group, cells
from rmstcore.kinds.two_arm.plan import QUARTILES, Summaries, TwoArm
from rmstcore.plan.base import ARMS
from rmstcore.results.output import Output
from rmstcore.results.rows import exact
from rmstcore.statistics.summaries import hazard_ratio, logrank_test, rate, time_quantile

_NOT_REACHED = "the curve, or its confidence limit, does not fall that far"
_NO_TEST = "no event occurs while both arms are at risk and somebody outlasts it"
_NO_RATIO = "an arm has no event while the other is at risk, so the hazard ratio is not finite"
_NO_TREND = "it needs a finite hazard ratio, and two event times at which both arms are at risk"


def write(job: Job[TwoArm], output: Output, everyone: Group, options: Summaries) -> None:
    level, subjects = job.plan.confidence, job.subjects
    arms = dict(zip(ARMS, everyone.curves, strict=True))
    for method, share in QUARTILES.items():
        for arm, curve in arms.items():
            stats = time_quantile(curve, share, level, options.transform)._asdict()
            output.add(method, None, "", arm, stats | {"level": level}, undefined=_NOT_REACHED)
    for time in options.landmarks:
        for arm, curve in arms.items():
            stats = rate(curve, time, level, options.transform)._asdict()
            stats |= {"level": level, "at_risk": curve.at_risk_at(time)}
            reason = "the curve has reached 0" if curve.supports(time) else "the arm's follow-up ends before then"
            output.add("rate", time, "", arm, stats, undefined=reason)
    warn(output, job, everyone, options)

    strata = [rows for _, rows in cells(subjects, job.entry.summary_strata, everyone.members)]
    data = subjects.time, subjects.event, subjects.experimental, strata
    for arm, curve in arms.items():
        size, events = curve.at_risk[0], curve.events.sum()
        counts = {"n": size, "events": events, "percent": 100 * events / size, "censored": size - events}
        output.add("logrank", None, "", arm, counts)
    output.add("logrank", None, "", "test", asdict(logrank_test(*data)), undefined=_NO_TEST)
    fit, rows = hazard_ratio(*data, options.ties), job.rows(output, "cox", None)
    rows.ratio("hazard_ratio", fit.log_estimate, fit.se, undefined=_NO_RATIO)
    rows.add("proportional_hazards", asdict(fit.proportional_hazards), undefined=_NO_TREND)


def warn(output: Output, job: Job[TwoArm], everyone: Group, options: Summaries) -> None:
    """These name no arm, for `rmst check` shows them."""
    late = (time for time in options.landmarks if not all(curve.supports(time) for curve in everyone.curves))
    if times := listing(map(exact, late)):
        output.warn(
            "landmarks_not_estimable",
            f"An arm's follow-up ends before {times} {job.unit}, so it has no event-free rate there.",
        )
    strata = cells(job.subjects, job.entry.summary_strata, everyone.members)
    alone = [rows.sum() for _, rows in strata if len(set(job.subjects.experimental[rows].tolist())) == 1]
    if alone:
        output.warn(
            "one_arm_strata",
            f"Strata that hold one arm only add nothing to the log-rank test or the hazard ratio. They have "
            f"{sum(alone):,} of the {everyone.size:,} subjects.",
        )
