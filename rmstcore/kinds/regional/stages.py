"""The `regional` analysis: each region weighted to one target population, then compared and combined."""

from rmstcore.kinds.regional.comparing import pool
from rmstcore.kinds.regional.estimating import estimate
from rmstcore.kinds.regional.subject_weights import weights

__all__ = ["estimate", "pool", "weights"]
