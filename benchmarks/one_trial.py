"""One trial, on simulated subjects in random order with continuous times, the slowest case."""

import importlib.util
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

import rmstcore
from benchmarks.harness import Ratio, peak_megabytes, seconds
from rmstcore.statistics.bands import difference_curve, horizon_grid
from rmstcore.statistics.kaplan_meier import KaplanMeier, kaplan_meier
from rmstcore.statistics.regression import TERMS, Outcome, ipcw_outcome, pseudo_outcome
from rmstcore.statistics.times import Flags, Floats

MILLION = 1_000_000
HORIZON = 24.0
WHAT = "Two arms' RMST with standard errors, 1,000,000 subjects"

# Prints its least time, without start-up or reading, and each arm's estimate and standard error.
SURVFIT = f"""
library(survival)
d <- as.data.frame(matrix(readBin(commandArgs(TRUE)[1], "double", 3 * {MILLION}), ncol = 3))
fit <- function() result <<- summary(survfit(Surv(V1, V2) ~ V3, d, conf.type = "none"), rmean = {HORIZON})$table
cost <- min(replicate(2, system.time(fit())[["elapsed"]]))
cat(sprintf("%.15g", c(cost, t(result[2:1, c("rmean", "se(rmean)")]))))
"""


@dataclass(frozen=True)
class Trial:
    time: Floats
    event: Flags
    experimental: Flags
    x: Floats  # the arm and three covariates

    @property
    def arms(self) -> list[tuple[Floats, Flags]]:
        rows = np.flatnonzero(self.experimental), np.flatnonzero(~self.experimental)
        return [(self.time[at], self.event[at]) for at in rows]


def simulated(subjects: int) -> Trial:
    generator = np.random.default_rng(1)
    experimental, covariates = generator.random(subjects) < 0.5, generator.normal(size=(subjects, 3))
    death = generator.exponential(20 * np.exp(0.3 * experimental + 0.2 * covariates[:, 0]))
    leaving = generator.uniform(0, 60, subjects)
    return Trial(
        np.minimum(death, leaving), death <= leaving, experimental, np.column_stack([experimental, covariates])
    )


def curves(trial: Trial) -> Iterator[KaplanMeier]:
    return (kaplan_meier(*arm) for arm in trial.arms)


def areas(trial: Trial) -> list[float]:
    return [value for area in (curve.area(HORIZON) for curve in curves(trial)) for value in (area.estimate, area.se)]


def band(trial: Trial) -> object:
    experimental, control = curves(trial)
    return difference_curve([(experimental, control)], horizon_grid([HORIZON]), 0.95, np.random.default_rng(0))


def three_models(outcome: Outcome, trial: Trial) -> object:
    return [outcome.regress(trial.x, term) for term in TERMS]


def ipcw(trial: Trial) -> object:
    return three_models(ipcw_outcome(trial.time, trial.event, trial.experimental, HORIZON, "survrm2"), trial)


def pseudo(trial: Trial) -> object:
    return three_models(pseudo_outcome(trial.time, trial.event, HORIZON), trial)


def survfit(trial: Trial, ours: float) -> Iterator[Ratio]:
    if (
        not shutil.which("Rscript")
        or subprocess.run(["Rscript", "-e", "library(survival)"], capture_output=True).returncode
    ):
        return
    with tempfile.TemporaryDirectory() as folder:
        path, script = Path(folder) / "trial", Path(folder) / "survfit.R"
        script.write_text(SURVFIT)
        np.array([trial.time, trial.event, trial.experimental], float).tofile(path)
        said = subprocess.run(["Rscript", script, path], capture_output=True, text=True, check=True).stdout
    cost, *values = map(float, said.split())
    np.testing.assert_allclose(areas(trial), values, rtol=1e-6)
    yield Ratio(WHAT, ours, cost, "R's `survfit`")


def lifelines(trial: Trial, ours: float) -> Iterator[Ratio]:
    if not importlib.util.find_spec("lifelines"):
        return
    from lifelines import KaplanMeierFitter
    from lifelines.utils import restricted_mean_survival_time

    def theirs() -> list[float]:
        return [restricted_mean_survival_time(KaplanMeierFitter().fit(*arm), t=HORIZON) for arm in trial.arms]

    np.testing.assert_allclose(areas(trial)[::2], theirs(), rtol=1e-6)
    yield Ratio(WHAT, ours, seconds(theirs, repeats=2)[0], "lifelines, without standard errors")


def growth(name: str, work: Callable[[Trial], object], large: Trial, small: Trial) -> Iterator[Ratio]:
    works = partial(work, large), partial(work, small)
    yield Ratio(f"{name}, 1,000,000 subjects", *seconds(*works, repeats=5), "100,000 subjects")
    yield Ratio(f"{name}, 1,000,000 subjects: memory", *map(peak_megabytes, works), "100,000 subjects", "MB", 10)


def permutation() -> Iterator[Ratio]:
    trial = simulated(200)
    data = {"time": trial.time, "event": trial.event.astype(int), "arm": trial.experimental.astype(int)}
    arms = {"experimental": 1, "control": 0}
    plain = partial(rmstcore.two_arm, data, horizons=HORIZON, time_unit="months", arms=arms)
    few, many = (partial(plain, methods="permutation", permutations=count) for count in (9_999, 99_999))
    yield Ratio("`permutation`, 9,999 shuffles of 200 subjects", *seconds(few, plain), "`km`", "s", 10)
    yield Ratio("`permutation`, 99,999 shuffles: memory", *map(peak_megabytes, (many, few)), "9,999", "MB", 1.1)


def measure() -> Iterator[Ratio]:
    yield from permutation()
    large, small = simulated(MILLION), simulated(MILLION // 10)
    (ours,) = seconds(partial(areas, large))
    yield from survfit(large, ours)
    yield from lifelines(large, ours)
    works = {"Kaplan-Meier": areas, "The band over the horizon": band, "`ipcw`": ipcw, "`pseudo`": pseudo}
    for name, work in works.items():
        yield from growth(name, work, large, small)
