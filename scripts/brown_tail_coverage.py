"""How far the variance of an area with Brown's tail falls short, by simulation. Prints a Markdown table.

python -m scripts.brown_tail_coverage
"""

import numpy as np

from rmstcore.statistics.inference import quantile
from rmstcore.statistics.kaplan_meier import kaplan_meier
from rmstcore.statistics.meta.areas import brown_areas, by_trial

REPLICATES = 10_000
MEDIAN, HORIZON, ACCRUAL = 5.0, 10.0, 3.0
DESIGNS = [(100, 2), (100, 4), (100, 6), (500, 2)]  # subjects an arm, and the least follow-up


def main() -> None:
    print("| Subjects an arm | Follow-up ends, years | Estimated over true variance | Coverage |\n|--:|--:|--:|--:|")
    for size, least in DESIGNS:
        random, trials = np.random.default_rng([size, least]), []
        for _ in range(REPLICATES):
            death = random.exponential(MEDIAN / np.log(2), (2, size))
            leaving = least + random.uniform(0, ACCRUAL, (2, size))
            first, second = map(kaplan_meier, np.minimum(death, leaving), death <= leaving)
            trials.append((first, second))
        areas = by_trial(brown_areas, trials, np.array([HORIZON]))
        estimates, variances = areas.difference, areas.difference_variance
        covered = np.mean(abs(estimates) < quantile(0.95) * np.sqrt(variances))
        print(f"| {size} | {least} to {least + ACCRUAL:g} | {variances.mean() / estimates.var():.2f} | {covered:.1%} |")


if __name__ == "__main__":
    main()
