"""Newton's method and matrix inverses for the models here, whose columns have SD 1, with refusals that name columns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from rmstcore.errors import Refusal, listing
from rmstcore.statistics.times import Floats

GRADIENT = 1e-12  # at which a fit has converged
_SINGULAR = 1e-10  # the least eigenvalue of a mean of products that can be told from 0
_MOST_LEVERAGE = 1 - 1e-8
_MOST_STEPS = 100
_MOST_HALVINGS = 40
_ROUNDING = 1e-13  # of an objective near 1: a step that raises it by less is no worse

_NEAR = 1e-5  # a gradient below which the last Hessian serves as well as a new one

# The value and gradient at a point, and a way to get the Hessian there, which costs more than both.
Objective = Callable[[Floats], tuple[float, Floats, Callable[[], Floats]]]


@dataclass(frozen=True, eq=False)
class Minimum:
    point: Floats
    hessian: Callable[[], Floats]
    converged: bool


def minimise(objective: Objective, start: Floats, floor: float = -np.inf) -> Minimum:
    """Damped Newton on a convex function. A value below `floor` proves that it has no minimum."""
    point, last = start, 0.0
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        value, gradient, hessian = objective(point)
        for _ in range(_MOST_STEPS):
            size = abs(gradient).max(initial=0)
            if size <= GRADIENT:
                return Minimum(point, hessian, True)
            if value < floor:
                break
            if not size < min(_NEAR, last / 100):
                try:
                    inverse = np.linalg.inv(hessian())
                except np.linalg.LinAlgError:
                    break
            step = inverse @ gradient
            for _ in range(_MOST_HALVINGS):
                tried = objective(point - step)
                if tried[0] <= value - 1e-4 * (gradient @ step) + _ROUNDING * (1 + abs(value)):
                    break
                step = step / 2
            else:
                break
            point, last, (value, gradient, hessian) = point - step, size, tried
    return Minimum(point, hessian, False)


def whitener(products: Floats) -> Floats | None:
    """W such that W′W is the inverse of a mean of products, or None if that is singular."""
    values, vectors = np.linalg.eigh(products)
    return vectors.T / np.sqrt(values)[:, None] if (values > _SINGULAR).all() else None


def weakest(products: Floats) -> Floats:
    """The combination of columns about which a mean of products says least."""
    return np.linalg.eigh(products)[1][:, 0]


def involved(combination: Floats, names: Sequence[str]) -> str:
    """The columns that matter in a combination. An intercept, which comes first and has no name, is passed over."""
    sizes = abs(combination[len(combination) - len(names) :])
    chosen = [at for at in np.argsort(-sizes, kind="stable") if sizes[at] >= 0.1 * sizes.max()]
    return listing((f"'{names[at]}'" for at in chosen), most=6) or "the intercept"


class Singular(Refusal):
    """Columns that cannot be fitted together. `values` (columns by subjects) lets a caller say more exactly why."""

    def __init__(self, products: Floats, values: Floats, names: Sequence[str], where: str, key: str) -> None:
        super().__init__(
            f"{where}, {involved(weakest(products), names)} cannot be fitted, being constant or collinear, or nearly "
            f"so. Remove a column from `{key}`, or merge rare levels in the data."
        )
        self.values, self.names, self.where, self.key = values, names, where, key


def leverages(weights: Floats, x: Floats, white: Floats, names: Sequence[str], where: str, key: str) -> Floats:
    """weight_i x_i′W′W x_i, refusing a fit that one subject decides, as it has no variance to be seen."""
    z = white @ x
    found = weights * np.einsum("ij,ij->j", z, z)
    if found.max() > _MOST_LEVERAGE:
        columns = involved(z[:, found.argmax()] @ white, names)
        raise Refusal(
            f"{where}, one subject alone decides the fit of {columns} (its leverage is 1), so the variance cannot be "
            f"estimated. Remove a column from `{key}`, or merge rare levels or small regions in the data."
        )
    return found
