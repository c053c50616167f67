"""A target whose moments the plan states: `age`, `age^2`, and fractions such as `sex=F` and `age=(missing)`."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from rmstcore.analyses.covariates import MISSING, DesignMatrix
from rmstcore.errors import Refusal, listing
from rmstcore.frames import Factor, Frame
from rmstcore.results.rows import exact
from rmstcore.statistics.regional.trial import TargetMoments

_SUM = 1e-9  # by which the fractions of all of a covariate's levels may miss 1


def _by_covariate(every: DesignMatrix) -> dict[str, list[str]]:
    names: dict[str, list[str]] = {}
    for source, name in zip(every.sources, every.names, strict=True):
        names.setdefault(source, []).append(name)
    return names


def _quoted(names: Sequence[str]) -> str:
    return listing((f"`{name}`" for name in names), most=40)


def check_stated(stated: Mapping[str, float], frame: Frame, every: DesignMatrix, squares: Sequence[str]) -> None:
    """Refuse moments that are unknown, lacking or impossible. `every` has a column for each level."""
    allowed, wanted, lacking = set(), [], []
    for source, names in _by_covariate(every).items():
        categorical = isinstance(frame[source], Factor)
        names = names + [f"{source}^2"] * (source in squares)
        absent = [name for name in names if name not in stated]
        allowed.update(names)
        wanted.append(f"all but one of ({_quoted(names)})" if categorical else _quoted(names))
        if len(absent) > categorical:
            lacking.append(f"all but one of ({_quoted(absent)})" if categorical else _quoted(absent))
    unknown = [name for name in stated if name not in allowed]
    faults = [f"has {_quoted(unknown)}, which cannot be matched"] * bool(unknown)
    faults += [f"lacks {', '.join(lacking)}"] * bool(lacking)
    if faults:
        raise Refusal(
            f"`target.moments` {', and '.join(faults)}.\nThe moments wanted are {', '.join(wanted)}. "
            "Squares are wanted only with `moments: 2`, for numbers with more than two values."
        )
    for fault in _impossible(stated, every):
        raise Refusal(f"in `target.moments`, {fault}.")


def _impossible(stated: Mapping[str, float], every: DesignMatrix) -> Iterator[str]:
    for source, names in _by_covariate(every).items():
        fractions = {name: stated[name] for name in names if name != source and name in stated}
        for name, fraction in fractions.items():
            if not 0 < fraction < 1:
                yield (
                    f"`{name}` is {exact(fraction)}, but it is a fraction and must be above 0 and below 1. "
                    "To leave out a level, use `where`, which changes the overall result"
                )
        total = sum(fractions.values())
        if len(fractions) == len(names) and abs(total - 1) > _SUM:
            yield f"{_quoted(names)} sum to {total:.10g}, not 1. Correct them, or leave one out to take the rest"
        elif len(fractions) < len(names) and total >= 1:
            yield f"{_quoted(list(fractions))} sum to {total:.10g}, which leaves nothing for the other level"
        if (square := stated.get(f"{source}^2")) is not None and not square > stated[source] ** 2:
            yield (
                f"`{source}^2` is {exact(square)}, but must be above the square of the mean, "
                f"{stated[source] ** 2:.10g}. It is the mean of the square: mean² + SD²"
            )


def stated_moments(stated: Mapping[str, float], every: DesignMatrix) -> TargetMoments:
    """For the columns of `every`. A number's moments are among those who have a value, and its gaps hold its mean."""
    means, variances = [], []
    for source, names in _by_covariate(every).items():
        rest = 1 - sum(stated.get(name, 0) for name in names)
        for name in names:
            mean = stated.get(name, rest)
            means.append(mean)
            if name == source:
                present = 1 - stated.get(f"{source}={MISSING}", 0)
                variances.append(present * (stated.get(f"{source}^2", np.nan) - mean**2))
            else:
                variances.append(mean * (1 - mean))
    return TargetMoments(np.array(means, float), np.array(variances, float))
