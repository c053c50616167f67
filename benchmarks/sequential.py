"""Five looks of the windows test with both bounds, on simulated trials."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.harness import Ratio, peak_megabytes, seconds
from rmstcore.statistics.sequential.bounds import all_bounds
from rmstcore.statistics.sequential.series import Series, Test, window_means
from rmstcore.statistics.sequential.spending import Spending, jennison_turnbull, obrien_fleming
from rmstcore.statistics.sequential.trial import MonitoredTrial

CUTOFFS = (1, 2, 3, 4, 5)
SPENDING = (Spending(obrien_fleming, 0.025), Spending(jennison_turnbull, 0.2, {"first_look": 0.025}))


def simulated(subjects: int) -> MonitoredTrial:
    """Half enter at once, and the others over four years."""
    random = np.random.default_rng(2019)
    entry = np.maximum(random.uniform(-4, 4, subjects), 0)
    death, lost = random.exponential(2, subjects), random.exponential(1 / 0.06, subjects)
    return MonitoredTrial(entry, np.minimum(death, lost), death <= lost, np.arange(subjects) % 2 == 0)


def statistics(trial: MonitoredTrial, test: Test) -> tuple[object, list[np.ndarray]]:
    series = Series([test] * len(CUTOFFS), [trial.at(cutoff) for cutoff in CUTOFFS])
    return series.z, [series.correlation(look) for look in range(len(CUTOFFS))]


def monitor(trial: MonitoredTrial, test: Test) -> object:
    z, correlations = statistics(trial, test)
    fractions = [cutoff / CUTOFFS[-1] for cutoff in CUTOFFS]
    return z, [all_bounds(correlations.__getitem__, spending.schedule(fractions)) for spending in SPENDING]


def measure() -> Iterator[Ratio]:
    small, large, larger = map(simulated, (200, 20_000, 200_000))
    for variance in ("current", "updated"):
        test, what = Test(window_means, 1.0, variance), f"Sequential, `{variance}`"
        work = partial(monitor, small, test)
        ours, drawing = seconds(work, lambda: np.random.default_rng(1).standard_normal(50_000_000), repeats=3)
        five = f"{what}: five looks with both bounds, 200 subjects"
        yield Ratio(five, ours, drawing, "drawing 50 million normal numbers", at_most=0.5)
        yield Ratio(f"{five}, memory", peak_megabytes(work), 250, "the limit", unit="MB", at_most=1)
        sizes = [(large, test), (larger, test), (large, Test(window_means, 0.1, variance))]
        base, tenfold, windows = seconds(*(partial(statistics, *size) for size in sizes), repeats=3)
        yield Ratio(f"{what}: statistics, 200,000 subjects", tenfold, base, "20,000 subjects")
        yield Ratio(f"{what}: statistics, 100 windows", windows, base, "10 windows", at_most=10)
