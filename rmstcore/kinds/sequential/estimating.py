"""Each test's statistic at this look and its correlation with the earlier looks, all from today's data."""

from rmstcore.analyses.contrasts import arm_curves, require_support
from rmstcore.analyses.job import Job
from rmstcore.kinds.sequential.information import look_cuts, on_entry_scale, trial_of
from rmstcore.kinds.sequential.look import Look
from rmstcore.kinds.sequential.methods import TESTS
from rmstcore.kinds.sequential.plan import Sequential
from rmstcore.kinds.sequential.stored_looks import Past, margin_at
from rmstcore.kinds.sequential.strata import members_by_stratum, stratum_codes
from rmstcore.results.output import State
from rmstcore.statistics.sequential.series import Series, Test


class Estimate(State):
    horizon: float | None
    variance: str
    z: list[float]  # at each look so far, above 0 in favour of the experimental arm
    se: list[float]  # at each look so far, as it was reported: of the difference or the log hazard ratio
    correlation: list[list[float]]
    arms: list[tuple[float, float]]  # each arm's estimate and variance, where the test has them


class LookEstimates(State):
    """The state of the stage `estimate`."""

    tests: dict[str, Estimate]


def estimates(job: Job[Sequential], past: Past) -> LookEstimates:
    """A look that has run is recomputed with the tests that it had then."""
    trial = trial_of(job)
    snapshots = [trial.at(on_entry_scale(cut.cutoff)) for cut in look_cuts(job)]
    now, found = len(past.earlier), {}
    tests = {name: _as_taken(job, past.own, name) for name in past.own.tests} if past.own else _planned(job, now)
    for name, test in tests.items():
        series = Series([*(_as_taken(job, look, name) for look in past.earlier), test], snapshots)
        reported = [_reported_se(job, look, name, series.statistic(at).se) for at, look in enumerate(past.earlier)]
        found[name] = Estimate(
            horizon=test.horizon,
            variance=test.variance,
            z=(job.benefit * series.z + 0.0).tolist(),
            se=[*reported, series.statistic(now).se],
            correlation=series.correlation(now).tolist(),
            arms=[(area.estimate, area.variance) for area in series.statistic(now).arms or ()],
        )
    return LookEstimates(tests=found)


def _reported_se(job: Job[Sequential], look: Look, name: str, today: float) -> float:
    """Today's stands in where the look kept none."""
    finding = look.finding(name)
    if finding.se is None:
        return today
    return look.time_in(job.plan.data.time_unit, finding.se) if finding.horizon else finding.se


def _planned(job: Job[Sequential], look: int) -> dict[str, Test]:
    entry, tests = job.entry, {}
    if entry.rmst_horizons:
        remedy = "Shorten this look's entry in `rmst_horizons`" + ", or use fewer `strata`" * bool(entry.strata) + "."
        curves = {where: arm_curves(job.subjects, member, where) for where, member in members_by_stratum(job).items()}
        require_support(curves, [entry.rmst_horizons[look]], job.unit, remedy)
    null, strata = -job.benefit * (entry.margin or 0), stratum_codes(job.subjects, entry.strata)
    for name in entry.tests:
        variance = entry.variance if "variance" in TESTS[name].options else "current"
        tests[name] = Test(TESTS[name].function.load(), entry.horizon(name, look), variance, null, strata)
    return tests


def _as_taken(job: Job[Sequential], look: Look, name: str) -> Test:
    """The test whose statistic a stored look holds. Only of its strata can today's plan have left some unread."""
    finding, function = look.finding(name), TESTS[look.stand_in(name)].function.load()
    horizon = finding.horizon and look.time_in(job.plan.data.time_unit, finding.horizon)
    strata = [column for column in look.taken_under.get("strata", ()) if column in job.entry.strata]
    null = -job.benefit * margin_at(job, look)
    return Test(function, horizon, finding.variance, null, stratum_codes(job.subjects, strata))
