"""The assumptions about dropouts that an analysis reports. Each is a `method` of its rows."""

import math

from rmstcore.kinds.tipping_point.plan import TippingPoint
from rmstcore.statistics.dropouts import Assumption


def assumptions(entry: TippingPoint, benefit: int) -> dict[str, tuple[str, Assumption]]:
    """Each with its label. `benefit` is −1 where the event is beneficial, so that an early one is the best case."""
    worse, better = (math.inf, 0.0)[::benefit]
    return {
        "at_random": ("At random", Assumption(1, 1)),
        "jump_to_reference": ("Jump to reference", Assumption(1, 1, jump_to_reference=True)),
        "worst_case": ("Worst case", Assumption(worse, better)),
        "best_case": ("Best case", Assumption(better, worse)),
    } | {
        f"scenario.{own.id}": (f"Scenario ‘{own.id}’", Assumption(own.experimental, own.control, own.jump_to_reference))
        for own in entry.scenarios
    }
