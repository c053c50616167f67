"""Two arms of one trial."""

from functools import partial

from rmstcore.kinds.two_arm.plan import TwoArm
from rmstcore.plan.registry import Deferred, Kind

here = partial(Deferred, __name__)

KIND = Kind(
    TwoArm,
    stages={"estimate": here("stages:estimate"), "pool": here("stages:pool")},
    vocabulary=here("vocabulary"),
    report=here("report"),
    draws_curves=True,
    foresee=here("stages:foresee"),
    scenario=here("scenario:TwoArmScenario"),
    replicator=here("replicator:TwoArmReplicator"),
    scenario_view=here("report.simulation:TwoArmView"),
    design=here("design:TwoArmDesign"),
    designer=here("designer:TwoArmDesigner"),
    design_view=here("report.design:TwoArmDesignView"),
)
