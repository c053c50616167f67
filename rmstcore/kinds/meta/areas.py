"""The areas of the methods that need no resampling, by arm, trial and horizon."""

from rmstcore.statistics.meta.areas import Areas, TailModel, by_trial, exponential_areas
from rmstcore.statistics.meta.trials import Trials
from rmstcore.statistics.times import Floats


def kaplan_meier(trials: Trials, horizons: Floats, tail: TailModel) -> Areas:
    return by_trial(tail.areas, trials.curves, horizons)


def exponential(trials: Trials, horizons: Floats, _: TailModel) -> Areas:
    return by_trial(exponential_areas, trials.curves, horizons)


def naive(trials: Trials, horizons: Floats, tail: TailModel) -> Areas:
    """With all patients as one trial."""
    return by_trial(tail.areas, [trials.naive_curves], horizons)
