"""Each test's statistic at this look and its correlation with the earlier looks, all from today's data."""

from rmstcore.analyses.contrasts import arm_curves, require_support
from rmstcore.analyses.job import Job
from rmstcore.kinds.sequential.information import look_cuts, on_entry_scale, trial_of
from rmstcore.kinds.sequential.look import Look, Stored
from rmstcore.kinds.sequential.plan import Sequential
from rmstcore.kinds.sequential.stored_looks import Past
from rmstcore.plan.data import DAYS, TimeUnit
from rmstcore.statistics.sequential.series import Series, Test


class Estimate(Stored):
    horizon: float | None
    variance: str
    z: list[float]  # at each look so far, above 0 in favour of the experimental arm
    correlation: list[list[float]]
    arms: list[tuple[float, float]]  # each arm's estimate and variance, where the test has them


def estimates(job: Job[Sequential], past: Past) -> dict[str, Estimate]:
    """By test. A look that has run is recomputed with the tests that it had then."""
    unit, trial = job.plan.data.time_unit, trial_of(job)
    snapshots = [trial.at(on_entry_scale(cut.cutoff)) for cut in look_cuts(job)]
    tests = (
        [_as_taken(past.own, name, unit) for name in past.own.tests] if past.own else _planned(job, len(past.earlier))
    )
    found = {}
    for test in tests:
        series = Series([*(_as_taken(look, test.name, unit) for look in past.earlier), test], snapshots)
        now = len(past.earlier)
        found[test.name] = Estimate(
            horizon=test.horizon,
            variance=test.variance,
            z=(job.benefit * series.z + 0.0).tolist(),
            correlation=series.correlation(now).tolist(),
            arms=[(area.estimate, area.variance) for area in series.statistic(now).arms or ()],
        )
    return found


def _planned(job: Job[Sequential], look: int) -> list[Test]:
    entry = job.entry
    if "rmst" in entry.tests:
        remedy = "Shorten this look's entry in `rmst_horizons`."
        require_support({"": arm_curves(job.subjects)}, [entry.rmst_horizons[look]], job.unit, remedy)
    return [
        Test(name, entry.horizon(name, look), entry.variance if name == "windows" else "current")
        for name in entry.tests
    ]


def _as_taken(look: Look, name: str, unit: TimeUnit) -> Test:
    """The test whose statistic a stored look holds, whatever the plan says today."""
    name = look.stand_in(name)
    finding = look.tests[name]
    return Test(name, finding.horizon and finding.horizon * (DAYS[look.unit] / DAYS[unit]), finding.variance)
