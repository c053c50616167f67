"""The unpenalised multinomial logit, with the scores and information that a variance needs.

statsmodels' `MNLogit` is the same model, and the reference in the tests. It is not used here because importing it would
add over a second to every job, and because a refusal must name the columns that separate the classes.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from rmstcore.errors import Refusal
from rmstcore.statistics.regional.solving import Singular, involved, minimise, weakest, whitener
from rmstcore.statistics.regional.trial import CovariateMatrix, Region
from rmstcore.statistics.times import Floats, Places

_BLOCK = 1 << 18  # numbers in a temporary array


@dataclass(frozen=True, eq=False)
class Logistic:
    """The first class is the reference. A vector over the coefficients runs through the other classes in turn."""

    x: Floats  # columns by subjects, with an intercept
    classes: Places
    probabilities: Floats  # classes by subjects
    inverse_information: Floats

    def residuals(self, rows: slice) -> Floats:
        """1(class) − P(class | x), as classes by subjects."""
        probabilities = self.probabilities[:, rows]
        return (np.arange(len(probabilities))[:, None] == self.classes[rows]) - probabilities

    def scores(self, rows: slice = slice(None)) -> Floats:
        """s_i, the derivative of ln P(own class | x_i), as coefficients by subjects."""
        return by_coefficient(self.residuals(rows), self.x[:, rows])


def by_coefficient(slopes: Floats, x: Floats) -> Floats:
    """Derivatives in the coefficients, from those in each class's linear predictor."""
    return (slopes[1:, None] * x).reshape(-1, x.shape[1])


def require_rank(columns: CovariateMatrix, region: Region) -> None:
    x = columns.design[:, region.rows]
    products = x @ x.T / region.size
    if whitener(products) is None:
        raise Singular(products, columns.values[:, region.rows], columns.names, f"in {region.where()}", "covariates")


def _information(x: Floats, probabilities: Floats) -> Floats:
    """Σ (diag P − PP′) ⊗ xx′, a few subjects at a time, as P ⊗ x is large where there are many classes."""
    width = len(x)
    size = width * (len(probabilities) - 1)
    information, diagonal = np.zeros((size, size)), np.zeros((size, width))
    for start in range(0, x.shape[1], step := max(_BLOCK // size, 1)):
        part = x[:, start : start + step]
        px = by_coefficient(probabilities[:, start : start + step], part)  # P ⊗ x
        information -= px @ px.T
        diagonal += px @ part.T  # Σ P xx′ for each class, one below another
    for at in range(0, size, width):
        information[at : at + width, at : at + width] += diagonal[at : at + width]
    return information


def _predict(x: Floats, coefficients: Floats) -> tuple[Floats, Floats]:
    """P(class | x), and the logarithm of its normalising sum."""
    linear = np.vstack([np.zeros(x.shape[1]), coefficients.reshape(-1, len(x)) @ x])
    top = linear.max(axis=0)
    odds = np.exp(linear - top)
    total = odds.sum(axis=0)
    return odds / total, top + np.log(total)


def fit_logistic(x: Floats, classes: Places, names: Sequence[str], what: str) -> Logistic:
    """Every class from 0 to the last occurs. `what` names the classes in a refusal, such as `the regions`."""
    size, counts = len(classes), np.bincount(classes)
    observed = np.array([np.bincount(classes, column)[1:] for column in x]).T.ravel()

    def deviance(coefficients: Floats) -> tuple[float, Floats, Callable[[], Floats]]:
        probabilities, normaliser = _predict(x, coefficients)
        gradient = (probabilities[1:] @ x.T).ravel() - observed
        value = normaliser.sum() - coefficients @ observed
        return value / size, gradient / size, lambda: _information(x, probabilities) / size

    start = np.zeros((len(counts) - 1, len(x)))
    start[:, 0] = np.log(counts[1:] / counts[0])
    found = minimise(deviance, start.ravel())
    white = whitener(found.hessian()) if found.converged else None
    if white is None:
        columns = involved(abs(weakest(found.hessian())).reshape(-1, len(x)).max(axis=0), names)
        raise Refusal(
            f"the logistic model has no finite solution, because {columns} can separate {what}. "
            "Remove a column from `covariates`, or merge rare levels in the data."
        )
    return Logistic(x, classes, _predict(x, found.point)[0], white.T @ white / size)
