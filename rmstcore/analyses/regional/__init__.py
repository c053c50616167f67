"""The `regional` analysis: each region weighted to one target population, then compared and combined."""

from rmstcore.analyses.regional.comparing import pool
from rmstcore.analyses.regional.estimating import estimate
from rmstcore.analyses.regional.weighing import weights

__all__ = ["estimate", "pool", "weights"]
