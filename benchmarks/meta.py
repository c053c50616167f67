"""Meta-analysis, on 5 simulated trials with 5,417 patients in all."""

import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from scipy import special

from benchmarks.harness import Ratio, peak_megabytes, seconds
from rmstcore.statistics.meta.areas import brown, brown_areas, by_trial
from rmstcore.statistics.meta.hazards import stewart_parmar
from rmstcore.statistics.meta.peto import peto, quintile_cuts
from rmstcore.statistics.meta.trials import Trials
from rmstcore.statistics.pooling import dersimonian_laird, fixed, reml
from rmstcore.statistics.simulation.trials import Scenario
from rmstcore.statistics.times import Floats

PATIENTS = 5417
HORIZONS = np.linspace(0.5, 5, 100)  # every trial is followed for over 5 years

# Fits the curves once. Prints its least time, without start-up or reading, then each horizon's estimate and limits.
METAFOR = """
suppressMessages({ library(survival); library(metafor) })
d <- as.data.frame(matrix(readBin(commandArgs(TRUE)[1], "double", 1e5), ncol = 4))
curve <- function() {
  fit <- survfit(Surv(V1, V2) ~ V4 + V3, d, conf.type = "none")
  sapply(seq(0.5, 5, length.out = 100), function(h) {
    table <- summary(fit, rmean = h)$table
    means <- matrix(table[, "rmean"], 2)
    pooled <- rma(means[2, ] - means[1, ], colSums(matrix(table[, "se(rmean)"]^2, 2)), method = "REML", test = "knha")
    c(pooled$b, pooled$ci.lb, pooled$ci.ub)
  })
}
cost <- min(replicate(3, system.time(found <<- curve())[["elapsed"]]))
cat(sprintf("%.15g", c(cost, t(found))))
"""


def pooled_curve(time: Floats, event: Floats, experimental: Floats, trial: Floats) -> Floats:
    """From unsorted patients to the estimate and its limits by `reml_hk`."""
    areas = by_trial(brown_areas, Trials.of(time, event, experimental, trial).curves, HORIZONS)
    pooled = reml(areas.difference.T, areas.difference_variance.T, knapp=True)
    reach = special.stdtrit(pooled.df, 0.975) * pooled.se
    return np.array([pooled.estimate, pooled.estimate - reach, pooled.estimate + reach])


def in_r(columns: list[Floats]) -> list[float]:
    """Nothing where R lacks the two packages."""
    have = 'quit(status = !all(c("survival", "metafor") %in% .packages(TRUE)))'
    if not shutil.which("Rscript") or subprocess.run(["Rscript", "-e", have]).returncode:
        return []
    with tempfile.TemporaryDirectory() as folder:
        data, script = Path(folder, "data"), Path(folder, "curve.R")
        np.array(columns, float).tofile(data)
        script.write_text(METAFOR)
        return [float(word) for word in subprocess.check_output(["Rscript", script, data], text=True).split()]


def measure() -> Iterator[Ratio]:
    generator = np.random.default_rng(1)
    data = Scenario(patients=PATIENTS // 5 + 1, tau2=0.1).draw(generator)
    rows = generator.permutation(len(data.time))[:PATIENTS]
    columns = [column[rows] for column in (data.time, data.event, data.experimental, data.trial)]
    if printed := in_r(columns):
        # metafor stops iterating when τ² changes by less than 1e-5.
        np.testing.assert_allclose(pooled_curve(*columns).ravel(), printed[1:], atol=1e-3)
        (ours,) = seconds(partial(pooled_curve, *columns), repeats=30)
        what = "Pooled curve at 100 horizons, 5 trials and 5,417 patients"
        yield Ratio(what, ours, printed[0], "R's survival with metafor", at_most=0.01)

    trials = Trials.of(*columns)
    bootstraps: dict[str, Callable[..., object]] = {
        "Peto": partial(peto, trials, [quintile_cuts(trials, 5)], [fixed, dersimonian_laird]),
        "Stewart-Parmar": partial(stewart_parmar, trials, 5, brown()),
    }
    for name, bootstrap in bootstraps.items():
        bootstrap(2, generator)  # fills the trials' caches
        few, many = (peak_megabytes(partial(bootstrap, resamples, generator)) for resamples in (100, 2000))
        yield Ratio(f"Memory of the {name} bootstrap, 2,000 resamples", many, few, "100 resamples", "MB", 1.1)
