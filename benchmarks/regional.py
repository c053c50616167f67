"""Calibration and all four estimators of the difference, with corrected variances, on four simulated regions."""

from collections.abc import Callable, Iterator

import numpy as np

from benchmarks.harness import Ratio, peak_megabytes, seconds
from rmstcore.kinds.regional.fitting import estimators_named
from rmstcore.kinds.regional.methods import ESTIMATORS
from rmstcore.statistics.regional.calibration import calibrate
from rmstcore.statistics.regional.estimators import fit_estimators
from rmstcore.statistics.regional.outcome import fit_outcome_models, follow_up
from rmstcore.statistics.regional.trial import RegionalTrial, TargetMoments
from rmstcore.statistics.regional.variance import corrected

SUBJECTS = 19_000
HORIZON = 360.0


def analysis(subjects: int, *, continuous: bool = False) -> Callable[[], object]:
    """From unsorted arrays, shaped like the stroke trial's: whole days, and three of the six covariates binary.

    With `continuous` no times are tied and no covariate is binary, so that twelve moments are matched and not nine.
    """
    random = np.random.default_rng(2024)
    region = random.choice(4, subjects, p=[0.4, 0.3, 0.2, 0.1])
    experimental = random.random(subjects) < 0.5
    x = random.normal(size=(subjects, 6)) + random.uniform(-0.3, 0.3, (4, 6))[region]
    death = random.exponential(600 * np.exp(0.2 * experimental - 0.2 * x.sum(axis=1)))
    dropout = random.exponential(1500, subjects)
    time, event = np.minimum(death, dropout), death <= dropout
    if not continuous:
        time, x[:, 3:] = np.ceil(time), x[:, 3:] > 0

    def work() -> object:
        trial = RegionalTrial.of(region, experimental, time, event)
        columns = trial.columns(x)
        weighting = calibrate(trial, columns, TargetMoments.among(columns))
        followup = follow_up(trial, HORIZON, "events_first")
        models = fit_outcome_models(followup, columns, "identity")
        return corrected(fit_estimators(followup, weighting, estimators_named(ESTIMATORS), models))

    return work


def measure() -> Iterator[Ratio]:
    small, large = analysis(SUBJECTS), analysis(10 * SUBJECTS)
    ours, untied, tenfold = seconds(small, analysis(SUBJECTS, continuous=True), large)
    what = "Regional: calibration and four estimators"
    yield Ratio(f"{what}, 19,000 subjects with continuous times and covariates", untied, ours, "tied and binary ones")
    yield Ratio(f"{what}, 190,000 subjects", tenfold, ours, "19,000 subjects")
    memory = peak_megabytes(large), peak_megabytes(small)
    yield Ratio(f"{what}, 190,000 subjects, memory", *memory, "19,000 subjects", unit="MB", at_most=10)
