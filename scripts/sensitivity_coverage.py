"""Measure how often the intervals of `tipping_point` and `competing_risks` hold the true difference.

    python scripts/sensitivity_coverage.py [--replicates N]

Prints the figures in docs/methods/tipping-point.md and competing-risks.md. The simulated data have constant hazards,
so the true values have closed forms. Leaving stands for dropout in one analysis and for a competing event in the other.
"""

import argparse
import math

import numpy as np

from rmstcore.statistics.dropouts import Assumption, DropoutTrial, difference
from rmstcore.statistics.incidence import aalen_johansen, time_lost_pseudo_values
from rmstcore.statistics.inference import log_ratio, quantile
from rmstcore.statistics.kaplan_meier import kaplan_meier
from rmstcore.statistics.regression import Outcome

HORIZON, FOLLOW_UP = 24.0, (12, 48)
EVENT, LEAVING = (0.03, 0.05), (0.015, 0.01)  # each arm's hazards
ASSUMPTIONS = {
    "δ = 3 and 1": Assumption(3, 1),
    "Jump to reference": Assumption(1, 1, jump_to_reference=True),
    "Worst case": Assumption(math.inf, 0),
}


def restricted(hazard: float) -> float:
    return -math.expm1(-hazard * HORIZON) / hazard if hazard else HORIZON


def true_mean(arm: int, after: float) -> float:
    """Where the hazard after leaving is `after`."""
    total = EVENT[arm] + LEAVING[arm]
    return restricted(total) + LEAVING[arm] * (restricted(after) - restricted(total)) / (total - after)


def errors(size: int, generator: np.random.Generator) -> dict[str, float] | None:
    """In standard errors. None for a trial that an analysis would refuse."""
    arm = np.arange(size) % 2
    ends = [generator.exponential(1 / np.take(hazards, arm)) for hazards in (EVENT, LEAVING)]
    ends.append(generator.uniform(*FOLLOW_UP, size))
    time, event, left = np.min(ends, axis=0), np.argmin(ends, axis=0) == 0, np.argmin(ends, axis=0) == 1
    arms = arm == 0, arm == 1
    if not all(kaplan_meier(time[rows], event[rows]).supports(HORIZON) for rows in arms):
        return None
    found, trial = {}, DropoutTrial.of(time, event, left, arms[0], HORIZON)
    for name, assumed in ASSUMPTIONS.items():
        donor = EVENT[assumed.jump_to_reference]
        truth = true_mean(0, assumed.experimental * donor) - true_mean(1, assumed.control * EVENT[1])
        estimated = trial.compare(assumed)[2]
        found[name] = (estimated.estimate - truth) / estimated.se

    first, second = (HORIZON - true_mean(at, 0) for at in (0, 1))
    one, zero = (aalen_johansen(time[rows], event[rows], left[rows]).time_lost(HORIZON) for rows in arms)
    found["Time lost, difference"] = (one.estimate - zero.estimate - first + second) / difference(one, zero).se
    logged, se = log_ratio(one.estimate, one.variance, zero.estimate, zero.variance)
    found["Time lost, ratio"] = (logged - math.log(first / second)) / se
    fit = Outcome(time_lost_pseudo_values(time, event, left, HORIZON), np.ones(size), HORIZON).regress(arms[0][:, None])
    return found | {"Time lost, `pseudo` difference": (fit.coefficients[1] - first + second) / fit.se[1]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=5000)
    replicates = parser.parse_args().replicates
    for size in (100, 300, 1000):
        generator = np.random.default_rng([2026, size])
        trials = [found for _ in range(replicates) if (found := errors(size, generator))]
        print(f"{size:,} subjects, {len(trials):,} trials")
        for name in trials[0]:
            print(f"  {name}: {np.mean([abs(found[name]) <= quantile(0.95) for found in trials]):.1%}", flush=True)


if __name__ == "__main__":
    main()
