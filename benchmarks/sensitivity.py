"""Informative dropout and competing risks, on simulated subjects with continuous times, the slowest case."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import rmstcore
from benchmarks.harness import Ratio, peak_megabytes, seconds
from benchmarks.one_trial import HORIZON, MILLION, Trial, simulated
from rmstcore.statistics.dropouts import Assumption, DropoutTrial
from rmstcore.statistics.incidence import aalen_johansen, time_lost_pseudo_values
from rmstcore.statistics.times import Flags


def left(trial: Trial) -> Flags:
    """Half of those without the event."""
    return ~trial.event & (trial.x[:, -1] > 0)


def jump_to_reference(trial: Trial) -> object:
    both = DropoutTrial.of(trial.time, trial.event, left(trial), trial.experimental, HORIZON)
    return both.compare(Assumption(2, 1, jump_to_reference=True))


def time_lost(trial: Trial) -> object:
    outcomes = trial.time, trial.event, left(trial)
    return aalen_johansen(*outcomes).time_lost(HORIZON), time_lost_pseudo_values(*outcomes, HORIZON)


def measure() -> Iterator[Ratio]:
    trial = simulated(20_000)
    frame = pd.DataFrame({"time": trial.time, "event": trial.event, "arm": np.where(trial.experimental, "A", "B")})
    frame["reason"] = np.where(left(trial), "Withdrew", "")
    common: dict[str, Any] = {"horizons": HORIZON, "time_unit": "months", "arms": {"experimental": "A", "control": "B"}}
    ours, plain = seconds(
        lambda: rmstcore.tipping_point(frame, dropouts={"reason": "Withdrew"}, **common),
        lambda: rmstcore.two_arm(frame, curve=False, **common),
    )
    yield Ratio("`tipping_point` with its 41 by 41 map, 20,000 subjects", ours, plain, "`two_arm`, no band", at_most=10)

    trials = simulated(MILLION), simulated(MILLION // 10)
    for what, work in (("Jump to reference", jump_to_reference), ("Time lost, with pseudo-values", time_lost)):
        large, small = (partial(work, trial) for trial in trials)
        what += ", 1,000,000 subjects"
        longer, shorter = seconds(large, small, repeats=3)
        yield Ratio(what, longer, shorter, "100,000 subjects")
        memory = peak_megabytes(large), peak_megabytes(small)
        yield Ratio(f"{what}, memory", *memory, "100,000 subjects", unit="MB", at_most=10)
