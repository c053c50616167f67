"""Tests of one candidate's interaction with treatment in the pooled trial (Web Appendix F.1)."""

from collections.abc import Callable

import numpy as np

from rmstcore.statistics.cox import CoxFit
from rmstcore.statistics.inference import ChiSquare, wald_test
from rmstcore.statistics.regression import Fit
from rmstcore.statistics.times import Flags, Floats


def interaction_test(regress: Callable[[Floats], Fit | CoxFit], experimental: Flags, candidate: Floats) -> ChiSquare:
    """Fit the arm, the candidate's columns and their products, and test all the products together."""
    width = candidate.shape[1]
    centred = candidate - candidate.mean(axis=0)  # or a product could be all but collinear with the arm
    fit = regress(np.column_stack([experimental, centred, experimental[:, None] * centred]))
    return wald_test(fit.coefficients[-width:], fit.covariance[-width:, -width:])
