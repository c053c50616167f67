"""Group sequential monitoring, with a look at each cut."""

from functools import partial

from rmstcore.kinds.sequential.plan import Sequential
from rmstcore.plan.registry import Deferred, Kind

here = partial(Deferred, __name__)

KIND = Kind(
    Sequential,
    stages={"estimate": here("stages:estimate"), "pool": here("stages:pool")},
    vocabulary=here("vocabulary"),
    report=here("report"),
    primary_words=here("report:primary_words"),
    open_method="blinded",
    open_report=here("report.open_report:open_document"),
    scenario=here("scenario:SequentialScenario"),
    replicator=here("replicator:SequentialReplicator"),
    scenario_view=here("report.simulation:SequentialView"),
    design=here("design:SequentialDesign"),
    designer=here("designer:SequentialDesigner"),
    design_view=here("report.design:SequentialDesignView"),
)
