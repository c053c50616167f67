"""Measure how often the band of the pooled RMST curve holds the whole true curve.

    python scripts/meta_band_coverage.py [--replicates N] [DESIGN NUMBER ...]

Prints the table in docs/methods/meta.md. The data are simulated, and each design has its own seed.
"""

import argparse

import numpy as np
from scipy import special

from rmstcore.kinds.meta.methods import MODELS
from rmstcore.statistics.bands import horizon_grid
from rmstcore.statistics.meta.areas import brown_areas, by_trial
from rmstcore.statistics.meta.band import band_range, band_reach
from rmstcore.statistics.meta.trials import Trials
from rmstcore.statistics.simulation.trials import Scenario

LEVEL = 0.95
DRAWS = 1000  # a tenth of an analysis's: their error averages out over the replicates
NONE, HIGH = {"sigma2": 0.0, "tau2": 0.0}, {"sigma2": 0.1, "tau2": 0.1}
DESIGNS = [
    (Scenario(**NONE), 5, "brown"),
    (Scenario(**HIGH), 5, "brown"),
    (Scenario(trials=3, **HIGH), 5, "brown"),
    (Scenario(patients=1000, **HIGH), 5, "brown"),
    (Scenario(proportional=False, **HIGH), 5, "brown"),
    (Scenario(**NONE), 10, "brown"),
    (Scenario(**HIGH), 10, "brown"),
    (Scenario(**HIGH), 10, "exclude"),
    (Scenario(trials=20, patients=100, **NONE), 5, "brown"),
    (Scenario(trials=20, patients=100, **HIGH), 5, "brown"),
    (Scenario(trials=20, patients=100, rho=-0.8, **HIGH), 5, "brown"),
]


def covered(
    scenario: Scenario, grid: np.ndarray, truth: np.ndarray, tail: str, generator: np.random.Generator
) -> list[bool] | None:
    """For one meta-analysis: by the REML band, by the fixed-effect band, and by the pointwise `reml_hk` intervals."""
    data = scenario.draw(generator)
    trials = Trials.of(data.time, data.event, data.experimental, data.trial)
    areas = by_trial(brown_areas, trials.curves, grid)
    used = areas.difference_variance > 0
    if tail == "exclude":
        used &= trials.supports(grid)
    variances, events = np.where(used, areas.difference_variance, np.inf).T, trials.events_through(grid).T
    found = []
    for model in ("reml_hk", "fixed"):
        pooled = MODELS[model].pool(areas.difference.T, variances)
        inside = band_range(pooled, events)
        if not inside.any():
            return None
        error = np.abs(pooled.estimate - truth)[inside]
        found.append((error <= band_reach(areas, pooled, inside, LEVEL, generator, DRAWS)[inside]).all())
        if model == "reml_hk":
            pointwise = (error <= special.stdtrit(pooled.df[inside], (1 + LEVEL) / 2) * pooled.se[inside]).all()
    return [*found, pointwise]


def line(number: int, replicates: int) -> str:
    scenario, horizon, tail = DESIGNS[number - 1]
    generator, grid = np.random.default_rng([2016, number]), horizon_grid([horizon])
    truth = scenario.true_difference(grid)
    found = [one for _ in range(replicates) if (one := covered(scenario, grid, truth, tail, generator))]
    remarks = [
        f"ρ = {scenario.rho}" * bool(scenario.rho),
        "hazards cross" * (not scenario.proportional),
        f"`tail: {tail}`" * (horizon > 5),
    ]
    design = [number, f"{scenario.trials} × {scenario.patients}", scenario.tau2, horizon, "".join(remarks), len(found)]
    return "| " + " | ".join([*map(str, design), *(f"{share:.1%}" for share in np.mean(found, axis=0))]) + " |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=2000)
    parser.add_argument("designs", type=int, nargs="*", default=range(1, len(DESIGNS) + 1))
    arguments = parser.parse_args()
    print(
        "| Design | Trials × patients | σ² = τ² | Up to (years) | Also | Bands | REML band | Fixed band | Pointwise |"
    )
    print("|--:|---|--:|--:|---|--:|--:|--:|--:|")
    for number in arguments.designs:
        print(line(number, arguments.replicates), flush=True)


if __name__ == "__main__":
    main()
