"""One function for each kind of analysis that needs no stored history."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import pandas as pd

from rmstcore.analyses.job import Job, run_all
from rmstcore.api.designing import DesignResult
from rmstcore.api.request import Call
from rmstcore.api.result import Result
from rmstcore.data.prepare import prepare
from rmstcore.plan.data import TimeUnit

Data: TypeAlias = pd.DataFrame | Mapping[str, Any] | str | os.PathLike[str] | None
Horizons: TypeAlias = float | Sequence[float]


def _analyse(kind: str, data: Data, **options: Any) -> Job[Any]:
    request = Call(kind)
    plan = request.plan(data, options)
    return run_all(Job(plan, plan.analyses[0], {"validate": prepare(plan, request.locate).outputs[kind]}))


def design(*, time_unit: TimeUnit, size: int | None = None, power: float, **options: Any) -> Result:
    """Give a planned trial's power, and the size, accrual or follow-up that reaches the target `power`.

    The arguments are the keys of one scenario of a design file, such as `experimental`, `control`, `accrual`, `cutoff`
    and `horizons`, with the file's `time_unit` and `event_is`. With `rmst_horizons`, the `kind` is `sequential`.

    Raises:
        Refusal: The design cannot be met. It says what would.
    """
    kind = "sequential" if options.keys() & {"rmst_horizons", "looks", "fractions"} else "two_arm"
    return DesignResult({"kind": kind, "time_unit": time_unit, "size": size, "power": power, **options})


def two_arm(
    data: Data = None, *, horizons: Horizons, time_unit: TimeUnit, arms: Mapping[str, Any], **options: Any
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
            analysis, such as `methods`, `covariates`, `by`, `strata` and `margin`. The keys of its `data`, such as
            `layout`, `join`, `where` and `event_is`. And `cutoff`, `confidence`, `inference` and `seed`.

    Raises:
        Refusal: The options or the data cannot give a trustworthy answer. It says what to do.
    """
    job = _analyse("two_arm", data, horizons=horizons, time_unit=time_unit, arms=arms, **options)
    return Result(job, job.entry.methods[0])


def regional(
    data: Data = None, *, horizons: Horizons, time_unit: TimeUnit, arms: Mapping[str, Any], **options: Any
) -> Result:
    """Estimate each region's effect in one target population, with the global effect and a test of consistency.

    The arguments are those of `two_arm`, with the role `region` and the keys of a plan's `regional` analysis, such as
    `covariates`, `weightings`, `estimators` and `target`. A target sample is `target={"file": frame}`.
    """
    job = _analyse("regional", data, horizons=horizons, time_unit=time_unit, arms=arms, **options)
    return Result(job, f"{job.entry.weightings[0]}.{job.entry.estimators[0]}")


def meta(
    data: Data = None,
    *,
    horizons: Horizons,
    time_unit: TimeUnit,
    arms: Mapping[str, Any] | None = None,
    **options: Any,
) -> Result:
    """Pool the difference in restricted mean survival time across trials or centres.

    The arguments are those of `two_arm`, with the role `trial` and the keys of a plan's `meta` analysis, such as
    `methods`, `models` and `tail`. With `published={"file": frame, "only": True}`, leave out `data` and `arms`.
    """
    job = _analyse("meta", data, horizons=horizons, time_unit=time_unit, arms=arms, **options)
    method = job.entry.methods[0]
    return Result(job, job.entry.variants(method)[0], method)


def tipping_point(
    data: Data = None, *, horizons: Horizons, time_unit: TimeUnit, arms: Mapping[str, Any], **options: Any
) -> Result:
    """Compare two arms under assumptions about their dropouts, and find the one at which the claim is lost.

    The arguments are those of `two_arm`, with the keys of a plan's `tipping_point` analysis: `dropouts`, a condition
    such as `{"reason": ["Withdrew", "Lost"]}`, and optionally `margin` and `scenarios`. The tipping point is
    `value("delta")`.
    """
    job = _analyse("tipping_point", data, horizons=horizons, time_unit=time_unit, arms=arms, **options)
    return Result(job, "at_random", "tipping_point")


def competing_risks(
    data: Data = None, *, horizons: Horizons, time_unit: TimeUnit, arms: Mapping[str, Any], **options: Any
) -> Result:
    """Compare two arms by their restricted mean time lost to the event, where other events compete with it.

    The arguments are those of `two_arm`, with the keys of a plan's `competing_risks` analysis: `competing`, a condition
    such as `{"cause": "Other death"}`, and optionally `methods`, `covariates` and `margin`.
    """
    job = _analyse("competing_risks", data, horizons=horizons, time_unit=time_unit, arms=arms, **options)
    return Result(job, job.entry.methods[0])
