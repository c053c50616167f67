"""A multi-regional trial: each region weighted to one target population, then compared and combined."""

from functools import partial

from rmstcore.kinds.regional.plan import Regional
from rmstcore.plan.registry import Deferred, Kind

here = partial(Deferred, __name__)

KIND = Kind(
    Regional,
    stages={
        "weights": here("subject_weights:weights"),
        "estimate": here("estimating:estimate"),
        "pool": here("comparing:pool"),
    },
    vocabulary=here("vocabulary"),
    report=here("report"),
    scenario=here("scenario:RegionalScenario"),
    replicator=here("replicator:RegionalReplicator"),
    scenario_view=here("report.simulation:RegionalView"),
)
