"""A meta-analysis of patient data or of published results."""

from functools import partial

from rmstcore.kinds.meta.plan import Meta
from rmstcore.plan.registry import Deferred, Kind

here = partial(Deferred, __name__)

KIND = Kind(
    Meta,
    stages={"estimate": here("stages:estimate"), "pool": here("stages:pool")},
    vocabulary=here("vocabulary"),
    report=here("report"),
    foresee=here("stages:foresee"),
    scenario=here("scenario:MetaScenario"),
    replicator=here("replicator:MetaReplicator"),
    scenario_view=here("report.simulation:MetaView"),
)
