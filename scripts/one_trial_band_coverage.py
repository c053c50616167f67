"""Measure how often the band of one trial's RMST difference holds the whole true curve.

    python scripts/one_trial_band_coverage.py [--replicates N]

Prints the table in docs/methods/one-trial.md. The data are simulated, and each design has its own seed.
"""

import argparse

import numpy as np

from rmstcore.statistics.bands import difference_curve, horizon_grid
from rmstcore.statistics.kaplan_meier import KaplanMeier, kaplan_meier

LEVEL = 0.95
DRAWS = 1000  # a tenth of an analysis's: their error averages out over the replicates
HORIZON, LONGEST_FOLLOW_UP = 12, 25
GRID = horizon_grid([HORIZON])
Pair = tuple[int, int]  # experimental and control
DESIGNS = [((50, 50), (12, 8)), ((200, 200), (12, 8)), ((300, 100), (16, 8)), ((1000, 1000), (100, 60))]


def arm(size: int, mean: float, generator: np.random.Generator) -> KaplanMeier:
    death, loss = generator.exponential(mean, size), generator.uniform(0, LONGEST_FOLLOW_UP, size)
    return kaplan_meier(np.minimum(death, loss), death <= loss)


def covered(sizes: Pair, means: Pair, generator: np.random.Generator) -> bool | None:
    """None for a trial that an analysis would refuse, or give no band."""
    curves = (arm(sizes[0], means[0], generator), arm(sizes[1], means[1], generator))
    if not all(curve.supports(HORIZON) for curve in curves):
        return None
    found = difference_curve([curves], GRID, LEVEL, generator, resamples=DRAWS)
    if np.isnan(found.critical):
        return None
    experimental, control = (mean * -np.expm1(-GRID / mean) for mean in means)
    truth, (lower, upper) = experimental - control, found.band
    return bool(((lower <= truth) & (truth <= upper))[found.start <= GRID].all())


def line(number: int, replicates: int) -> str:
    sizes, means = DESIGNS[number - 1]
    generator = np.random.default_rng([2026, number])
    found = [one for _ in range(replicates) if (one := covered(sizes, means, generator)) is not None]
    return f"| {sizes[0]:,}, {sizes[1]:,} | {means[0]}, {means[1]} | {len(found):,} | {np.mean(found):.1%} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=2000)
    replicates = parser.parse_args().replicates
    print("| Subjects in the arms | Mean times | Bands | Bands that held the whole true curve |")
    print("|---|---|--:|--:|")
    for number in range(1, len(DESIGNS) + 1):
        print(line(number, replicates), flush=True)


if __name__ == "__main__":
    main()
