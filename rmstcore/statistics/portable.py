"""Arithmetic for the few results that would magnify one processor's rounding beyond the tolerance of a rerun.

LAPACK and numpy's vector routines round differently on each processor. Release 1.0.0 used them throughout, so a cut
that it sealed holds their rounding, and is rerun under `native`.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from rmstcore.statistics.times import Floats

_NATIVE = ContextVar("native", default=False)
_TIED = 1e-12


@contextmanager
def native(wanted: bool = True) -> Iterator[None]:
    token = _NATIVE.set(wanted)
    try:
        yield
    finally:
        _NATIVE.reset(token)


def extended(values: Floats) -> NDArray[Any]:
    """With more digits, where the platform has them, for sums that cancel."""
    return values if _NATIVE.get() else values.astype(np.longdouble)


def expm1(values: Floats) -> Floats:
    return np.expm1(values) if _NATIVE.get() else special.expm1(values)


def first_least(values: Floats) -> int:
    """The place of the least value, where rounding does not break a tie."""
    return int(np.argmax(values <= values.min() + (0 if _NATIVE.get() else _TIED)))


def cholesky(matrix: NDArray[Any]) -> Floats:
    """The lower factor, by single operations in one order, each of which IEEE 754 rounds the same way everywhere."""
    if _NATIVE.get():
        return np.asarray(np.linalg.cholesky(matrix), np.float64)
    rest = matrix.copy()
    for at in range(len(rest)):
        if not rest[at, at] > 0:
            raise np.linalg.LinAlgError("the matrix is not positive definite")
        rest[at:, at] /= np.sqrt(rest[at, at])
        rest[at + 1 :, at + 1 :] -= np.outer(rest[at + 1 :, at], rest[at + 1 :, at])
    return np.tril(rest).astype(np.float64)
