"""One function for each kind of analysis that needs no stored history."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeAlias, Unpack

import pandas as pd

from rmstcore.analyses.job import Job, run_all
from rmstcore.api.designing import DesignResult
from rmstcore.api.memory import CutInMemory
from rmstcore.api.options import (
    CompetingRisksOptions,
    DesignOptions,
    MetaOptions,
    RegionalOptions,
    TippingPointOptions,
    TwoArmOptions,
)
from rmstcore.api.request import Call
from rmstcore.api.result import Result
from rmstcore.data.prepare import prepare
from rmstcore.plan.data import TimeUnit
from rmstcore.results.folder import CutFolder

Data: TypeAlias = pd.DataFrame | Mapping[str, Any] | str | os.PathLike[str] | None
Horizons: TypeAlias = float | Iterable[float]


def result_of(folder: CutFolder, entry: Any) -> Result:
    """With the method of its overall estimate and, where it differs, that of its groups or other rows."""
    match entry.kind:
        case "regional":
            return Result(folder, entry, f"{entry.weightings[0]}.{entry.estimators[0]}")
        case "meta":
            return Result(folder, entry, entry.variants(entry.methods[0])[0], entry.methods[0])
        case "tipping_point":
            return Result(folder, entry, "at_random", "tipping_point")
        case "sequential":
            return Result(folder, entry, entry.tests[0])
    return Result(folder, entry, entry.methods[0])


def _analyse(kind: str, data: Data, /, **options: Any) -> Result:
    request = Call(kind)
    plan = request.plan(data, options)
    job = run_all(Job(plan, plan.analyses[0], {"validate": prepare(plan, request.locate).outputs[kind]}))
    return result_of(CutInMemory(Path(), job), job.entry)


def design(*, time_unit: TimeUnit, size: int | None = None, power: float, **options: Unpack[DesignOptions]) -> Result:
    """Give a planned trial's power, and the size, accrual or follow-up that reaches the target `power`.

    Args:
        time_unit: `days`, `weeks`, `months` or `years`.
        size: The subjects, in both arms together. Leave it out where `regions` give theirs.
        power: The target, as a fraction such as 0.9.
        **options: The other keys of one scenario of a design file, such as the hazards `experimental` and `control`,
            `accrual`, `cutoff` and `horizons`, and the file's `event_is` and `confidence`. With `rmst_horizons`, the
            design is group sequential.

    Raises:
        Refusal: The design cannot be met. It says what would.

    References:
        The manual's `design.md` has the method and its limits.

    Example:
        >>> import rmstcore
        >>> trial = dict(control=0.06, experimental=0.04, accrual=20, cutoff=34, horizons=24)
        >>> result = rmstcore.design(time_unit="months", size=400, power=0.8, **trial)
        >>> round(result.value("test", "power"), 2), result.value("rounded", "size")
        (0.88, 318.0)
    """
    kind = "sequential" if options.keys() & {"rmst_horizons", "looks", "fractions"} else "two_arm"
    return DesignResult({"kind": kind, "time_unit": time_unit, "size": size, "power": power, **options})


def two_arm(
    data: Data = None,
    *,
    horizons: Horizons,
    time_unit: TimeUnit,
    arms: Mapping[str, Any],
    **options: Unpack[TwoArmOptions],
) -> Result:
    """Compare two arms of one trial by their restricted mean survival time.

    Args:
        data: A data frame, a mapping from column names to arrays, or the path of a data file. Leave it out where
            `time`, `event` and `arm` are arrays.
        horizons: The time, or times, up to which the mean is restricted. The first is primary.
        time_unit: `days`, `weeks`, `months` or `years`.
        arms: The values of the arm column, as `{"experimental": ..., "control": ...}`.
        **options: The roles `time`, `event` (or `censor`), `arm`, `subject` and `entry`, each a column's name or an
            array; by default `time`, `event` and `arm` are the columns of those names. Any key of a plan's `two_arm`
            analysis, such as `methods`, `covariates`, `by`, `strata`, `margin` and `summaries`. The keys of its
            `data`, such as `layout`, `join`, `where` and `event_is`. And `cutoff`, `confidence`, `inference` and
            `seed`.

    Raises:
        Refusal: The options or the data cannot give a trustworthy answer. It says what to do.

    References:
        Uno H, Claggett B, Tian L, et al. J Clin Oncol 2014;32:2380-2385. For `ipcw`: Tian L, Zhao L, Wei LJ.
        Biostatistics 2014;15:222-233.

    Example:
        Nobody in these made-up data is censored before month 10, so the arms' means are 8 and 5 months.

        >>> import rmstcore
        >>> trial = {"arm": list("AAAABBBB"), "time": [4, 8, 11, 12, 1, 3, 6, 12], "event": [1, 1, 1, 0] * 2}
        >>> arms = {"experimental": "A", "control": "B"}
        >>> round(rmstcore.two_arm(trial, horizons=10, time_unit="months", arms=arms).value(), 2)
        3.0
    """
    return _analyse("two_arm", data, horizons=horizons, time_unit=time_unit, arms=arms, **options)


def regional(
    data: Data = None,
    *,
    horizons: Horizons,
    time_unit: TimeUnit,
    arms: Mapping[str, Any],
    **options: Unpack[RegionalOptions],
) -> Result:
    """Estimate each region's effect in one target population, with the global effect and a test of consistency.

    Args:
        data, horizons, time_unit, arms: As for `two_arm`.
        **options: The roles and data keys of `two_arm`, the role `region`, and the keys of a plan's `regional`
            analysis, such as `covariates`, `weightings`, `estimators` and `target`. A target sample is
            `target={"file": frame}`.

    Raises:
        Refusal: The options or the data cannot give a trustworthy answer. It says what to do.

    References:
        Hua K, Hong H, Wang X. Inference of treatment effect and its regional modifiers using restricted mean survival
        time in multi-regional clinical trials. Preprint, 15 April 2024.

    Example:
        >>> import numpy as np, rmstcore
        >>> random = np.random.RandomState(1)  # for a simulated trial
        >>> trial = {"arm": [1, 0] * 100, "time": random.exponential([30, 20] * 100), "event": [1] * 200}
        >>> trial |= {"region": ["Asia"] * 100 + ["Europe"] * 100, "age": random.normal(60, 8, 200)}
        >>> arms = {"experimental": 1, "control": 0}
        >>> result = rmstcore.regional(trial, horizons=24, time_unit="months", arms=arms, covariates="age")
        >>> round(result.value(group="Asia"), 2), round(result.value("consistency", "p"), 2)
        (-1.01, 0.35)
    """
    return _analyse("regional", data, horizons=horizons, time_unit=time_unit, arms=arms, **options)


def meta(
    data: Data = None,
    *,
    horizons: Horizons,
    time_unit: TimeUnit,
    arms: Mapping[str, Any] | None = None,
    **options: Unpack[MetaOptions],
) -> Result:
    """Pool the difference in restricted mean survival time across trials or centres.

    Args:
        data, horizons, time_unit, arms: As for `two_arm`. With `published={"file": frame, "only": True}`, leave out
            `data` and `arms`.
        **options: The roles and data keys of `two_arm`, the role `trial`, and the keys of a plan's `meta` analysis,
            such as `methods`, `models` and `tail`.

    Raises:
        Refusal: The options or the data cannot give a trustworthy answer. It says what to do.

    References:
        Lueza B, Rotolo F, Bonastre J, Pignon JP, Michiels S. BMC Med Res Methodol 2016;16:37.

    Example:
        Two made-up trials are known by their results alone. The first has four times the weight of the second.

        >>> import pandas as pd, rmstcore
        >>> table = pd.DataFrame({"trial": ["A", "B"], "rmstd": [1.0, 6.0], "se": [1.0, 2.0]})
        >>> published = {"file": table, "only": True}
        >>> round(rmstcore.meta(published=published, horizons=24, time_unit="months", models="fixed").value(), 2)
        2.0
    """
    return _analyse("meta", data, horizons=horizons, time_unit=time_unit, arms=arms, **options)


def tipping_point(
    data: Data = None,
    *,
    horizons: Horizons,
    time_unit: TimeUnit,
    arms: Mapping[str, Any],
    **options: Unpack[TippingPointOptions],
) -> Result:
    """Compare two arms under assumptions about their dropouts, and find the one at which the claim is lost.

    Args:
        data, horizons, time_unit, arms: As for `two_arm`.
        **options: The roles and data keys of `two_arm`, and the keys of a plan's `tipping_point` analysis: `dropouts`,
            a condition such as `{"reason": ["Withdrew", "Lost"]}`, and optionally `margin` and `scenarios`.

    Returns:
        The tipping point is `value("delta")`.

    Raises:
        Refusal: The options or the data cannot give a trustworthy answer. It says what to do.

    References:
        The manual's `methods/tipping-point.md` has the method and its limits.

    Example:
        >>> import numpy as np, rmstcore
        >>> random = np.random.RandomState(1)  # for a simulated trial
        >>> death, leaving = random.exponential([30, 18] * 200), random.exponential(60, 400)
        >>> trial = {"arm": [1, 0] * 200, "time": np.minimum(death, leaving), "event": death < leaving}
        >>> trial["reason"] = np.where(trial["event"], "Died", "Left")
        >>> common = dict(horizons=24, time_unit="months", arms={"experimental": 1, "control": 0})
        >>> round(rmstcore.tipping_point(trial, dropouts={"reason": "Left"}, **common).value("delta"), 1)
        2.3
    """
    return _analyse("tipping_point", data, horizons=horizons, time_unit=time_unit, arms=arms, **options)


def competing_risks(
    data: Data = None,
    *,
    horizons: Horizons,
    time_unit: TimeUnit,
    arms: Mapping[str, Any],
    **options: Unpack[CompetingRisksOptions],
) -> Result:
    """Compare two arms by their restricted mean time lost to the event, where other events compete with it.

    Args:
        data, horizons, time_unit, arms: As for `two_arm`.
        **options: The roles and data keys of `two_arm`, and the keys of a plan's `competing_risks` analysis:
            `competing`, a condition such as `{"cause": "Other death"}`, and optionally `methods`, `covariates` and
            `margin`.

    Raises:
        Refusal: The options or the data cannot give a trustworthy answer. It says what to do.

    References:
        The manual's `methods/competing-risks.md` has the method and its limits.

    Example:
        In these made-up data, the four subjects of A lose 6 months to relapse by month 10, and those of B lose 16.

        >>> import rmstcore
        >>> trial = {"arm": list("AAAABBBB"), "time": [4, 8, 11, 12, 1, 6, 3, 12], "event": [1, 0, 1, 0] * 2}
        >>> trial["cause"] = ["Relapse", "Death", "Relapse", "None"] * 2
        >>> common = dict(horizons=10, time_unit="months", arms={"experimental": "A", "control": "B"})
        >>> round(rmstcore.competing_risks(trial, competing={"cause": "Death"}, **common).value(), 2)
        -2.5
    """
    return _analyse("competing_risks", data, horizons=horizons, time_unit=time_unit, arms=arms, **options)
