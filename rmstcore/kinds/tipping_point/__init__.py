"""What informative dropout would do to the difference between two arms."""

from functools import partial

from rmstcore.kinds.tipping_point.plan import TippingPoint
from rmstcore.plan.registry import Deferred, Kind

here = partial(Deferred, __name__)

KIND = Kind(
    TippingPoint,
    stages={"estimate": here("stages:estimate")},
    vocabulary=here("vocabulary"),
    report=here("report"),
)
