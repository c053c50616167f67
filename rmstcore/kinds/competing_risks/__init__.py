"""The time that two arms lose to one cause, where other events compete with it."""

from functools import partial

from rmstcore.kinds.competing_risks.plan import CompetingRisks
from rmstcore.plan.registry import Deferred, Kind

here = partial(Deferred, __name__)

KIND = Kind(
    CompetingRisks,
    stages={"estimate": here("stages:estimate")},
    vocabulary=here("vocabulary"),
    report=here("report"),
    primary_words=here("report:primary_words"),
)
