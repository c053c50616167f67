"""Saying exactly why a calibration or a model failed."""

import csv
import io
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from rmstcore.analyses.covariates import dependence, require_full_rank
from rmstcore.errors import Refusal, listing
from rmstcore.results.rows import exact
from rmstcore.statistics.regional.calibration import Constraints, Unreachable, UnreachedRegion
from rmstcore.statistics.regional.solving import Singular, involved
from rmstcore.statistics.times import Floats

DIAGNOSTICS = "calibration.csv"
_EXPLAINED = 3  # regions, on the screen


@contextmanager
def explained() -> Iterator[None]:
    try:
        yield
    except Singular as singular:
        require_full_rank(singular.values.T, singular.names, singular.where, singular.key)
        raise
    except Unreachable as unreachable:
        constraints, failures = unreachable.constraints, unreachable.failures
        lines = [f"In {failure.region.where()}, {_reason(constraints, failure)}." for failure in failures[:_EXPLAINED]]
        if others := [f"'{failure.region.name}'" for failure in failures[_EXPLAINED:]]:
            lines.append(f"It also fails in {listing(others)}.")
        fewer = ", use `moments: 1`" if constraints.squared.any() else ""
        remedy = (
            f"Choose a nearer `target`{fewer}, remove a column from `covariates`, or merge small regions or levels."
        )
        message = "\n".join(["calibration to the target is not possible.", *lines, remedy])
        raise Refusal(message, {DIAGNOSTICS: _diagnostics(constraints, failures)}) from None


def _moments(constraints: Constraints, failure: UnreachedRegion) -> tuple[Floats, Floats]:
    """The region's g and the target's mean of it, as the user would state them."""
    values, target, squared = (
        constraints.columns.values[:, failure.region.rows],
        constraints.target,
        constraints.squared,
    )
    squares = target.variances[squared] + target.means[squared] ** 2
    return np.vstack([values, values[squared] ** 2]), np.append(target.means, squares)


def _reason(constraints: Constraints, failure: UnreachedRegion) -> str:
    g, wanted = _moments(constraints, failure)
    for name, least, most, mean in zip(constraints.names, g.min(axis=1), g.max(axis=1), wanted, strict=True):
        if least == most:
            return f"'{name}' is constant at {least:.6g}, while the target's mean is {mean:.6g}"
        if not least < mean < most:
            return (
                f"'{name}' runs from {least:.6g} to {most:.6g}, so no weights give it the target's mean of {mean:.6g}"
            )
    if fault := dependence(constraints.u[:, failure.region.rows].T, constraints.names):
        return fault
    return (
        f"no positive weights of its {failure.region.size} subjects match all the moments together; "
        f"most in the way: {involved(failure.obstacle, constraints.names)}"
    )


def _diagnostics(constraints: Constraints, failures: list[UnreachedRegion]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["region", "subjects", "moment", "target", "min", "max", "unweighted", "where_search_stopped"])
    for failure in failures:
        g, wanted = _moments(constraints, failure)
        columns = wanted, g.min(axis=1), g.max(axis=1), g.mean(axis=1), g @ failure.p
        for name, *numbers in zip(constraints.names, *columns, strict=True):
            writer.writerow([failure.region.name, failure.region.size, name, *map(exact, numbers)])
    return text.getvalue()
