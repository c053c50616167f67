import numpy as np
import pytest

from rmstcore.analyses.contrasts import curve_frames, risk_times
from rmstcore.statistics.kaplan_meier import kaplan_meier
from tests.one_trial import sample


def test_a_long_curve_is_thinned_invisibly_and_a_short_one_not_at_all():
    samples = sample(0, 100_000, tied=False), sample(1, 50)
    curves = tuple(kaplan_meier(*one) for one in samples)
    frame, at_risk = curve_frames({"": curves})
    for arm, curve, (times, _), error in zip(("experimental", "control"), curves, samples, (1 / 500, 0), strict=True):
        rows, ticks = (np.array(one["arm"].labels()) == arm for one in (frame, at_risk))
        time, survival = frame["time"][rows], np.append(1, frame["survival"][rows])
        assert len(time) < 2_010 and time[-1] == curve.time[-1]
        assert np.abs(survival[np.searchsorted(time, curve.time, "right")] - curve.survival).max() <= error
        assert at_risk["at_risk"][ticks].tolist() == [(times >= tick).sum() for tick in at_risk["time"][ticks]]


@pytest.mark.parametrize(
    ("last", "times"), [(180, [0, 30, 60, 90, 120, 150, 180]), (0.4, [0, 0.1, 0.2, 0.3, 0.4]), (0, [0])]
)
def test_risk_times_are_round(last, times):
    assert risk_times(last).tolist() == times
