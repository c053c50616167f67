"""Each test's statistic at this look and its correlation with the earlier looks, all from today's data."""

from rmstcore.analyses.contrasts import arm_curves, require_support
from rmstcore.analyses.job import Job
from rmstcore.kinds.sequential.information import look_cuts, on_entry_scale, trial_of
from rmstcore.kinds.sequential.look import Look
from rmstcore.kinds.sequential.methods import TESTS
from rmstcore.kinds.sequential.plan import Sequential
from rmstcore.kinds.sequential.stored_looks import Past
from rmstcore.plan.data import DAYS, TimeUnit
from rmstcore.results.output import State
from rmstcore.statistics.sequential.series import Series, Test


class Estimate(State):
    horizon: float | None
    variance: str
    z: list[float]  # at each look so far, above 0 in favour of the experimental arm
    correlation: list[list[float]]
    arms: list[tuple[float, float]]  # each arm's estimate and variance, where the test has them


class LookEstimates(State):
    """The state of the stage `estimate`."""

    tests: dict[str, Estimate]


def estimates(job: Job[Sequential], past: Past) -> LookEstimates:
    """A look that has run is recomputed with the tests that it had then."""
    unit, trial = job.plan.data.time_unit, trial_of(job)
    snapshots = [trial.at(on_entry_scale(cut.cutoff)) for cut in look_cuts(job)]
    now, found = len(past.earlier), {}
    tests = {name: _as_taken(past.own, name, unit) for name in past.own.tests} if past.own else _planned(job, now)
    for name, test in tests.items():
        series = Series([*(_as_taken(look, name, unit) for look in past.earlier), test], snapshots)
        found[name] = Estimate(
            horizon=test.horizon,
            variance=test.variance,
            z=(job.benefit * series.z + 0.0).tolist(),
            correlation=series.correlation(now).tolist(),
            arms=[(area.estimate, area.variance) for area in series.statistic(now).arms or ()],
        )
    return LookEstimates(tests=found)


def _planned(job: Job[Sequential], look: int) -> dict[str, Test]:
    entry, tests = job.entry, {}
    if entry.rmst_horizons:
        remedy = "Shorten this look's entry in `rmst_horizons`."
        require_support({"": arm_curves(job.subjects)}, [entry.rmst_horizons[look]], job.unit, remedy)
    for name in entry.tests:
        variance = entry.variance if "variance" in TESTS[name].options else "current"
        tests[name] = Test(TESTS[name].function.load(), entry.horizon(name, look), variance)
    return tests


def _as_taken(look: Look, name: str, unit: TimeUnit) -> Test:
    """The test whose statistic a stored look holds, whatever the plan says today."""
    name = look.stand_in(name)
    finding = look.tests[name]
    horizon = finding.horizon and finding.horizon * (DAYS[look.unit] / DAYS[unit])
    return Test(TESTS[name].function.load(), horizon, finding.variance)
