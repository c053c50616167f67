"""Against plain quadrature, and against drawn subjects."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

from rmstcore.statistics.design.trial import PlannedArm, PlannedTrial
from rmstcore.statistics.kaplan_meier import kaplan_meier
from rmstcore.statistics.simulation.subjects import Accrual, Cohort, Hazard, TrialModel, WeibullHazard

ACCRUAL = Accrual((0.0, 4.0, 4.0, 10.0), (0.2, 0.2, 0.1, 0.5))  # some enter at once, at 0 and at 4


def entered(time):
    return 0.2 + 0.05 * time if time < 4 else min(0.5 + (time - 4) / 12, 1)


@pytest.mark.parametrize(("shape", "cured"), [(0.3, 0), (0.9, 0.3), (15, 0.1)])
def test_a_weibull_arm_with_cure_and_loss_against_plain_quadrature(shape, cured):
    arm, law = (
        PlannedArm(100, ((1, WeibullHazard(shape, 6, cured=cured)),), 0.02, ACCRUAL),
        stats.weibull_min(shape, scale=6),
    )

    def survival(time):
        return cured + (1 - cured) * math.exp(-((time / 6) ** shape))

    def area(start, end):
        return integrate.quad(survival, start, end, epsabs=1e-10)[0]

    def integrand(level):
        """Over the cumulative hazard of the uncured, which removes the infinite hazard at 0."""
        time = 6 * level ** (1 / shape)
        followed = 100 * entered(13 - time) * math.exp(-0.02 * time)
        return area(time, 7) * area(time, 11) * (1 - cured) * math.exp(-level) / survival(time) ** 2 / followed

    plain = integrate.quad(integrand, 0, -law.logsf(7), points=[-law.logsf(3)], epsrel=1e-7)[0]
    assert arm.rmst(11) == pytest.approx(area(0, 11), rel=1e-8)
    assert arm.covariance(13, 7, 11) == pytest.approx(plain, rel=1e-6)


def test_events_and_estimability_against_drawn_subjects():
    hazard, runs, random = WeibullHazard(0.8, 4, cured=0.05), 3000, np.random.default_rng(3)
    model, arm = (
        TrialModel((Cohort(0, False, 12, hazard),), ACCRUAL, (0, 0.05)),
        PlannedArm(12, ((1, hazard),), 0.05, ACCRUAL),
    )
    supported, events = [], []
    for _ in range(runs):
        drawn = model.draw(random)
        entry = ACCRUAL.draw(1200, random)[random.integers(1200, size=12)]  # independent, as the formula assumes
        event = drawn.event & (drawn.time <= 12 - entry)
        supported.append(kaplan_meier(np.minimum(drawn.time, 12 - entry), event).supports(9))
        events.append(event.sum())
    assert 0.3 < arm.estimable(12, 9) < 0.7
    assert arm.estimable(12, 9) == pytest.approx(np.mean(supported), abs=4 * 0.5 / math.sqrt(runs))
    assert arm.events(12, 12) == pytest.approx(np.mean(events), abs=4 * np.std(events) / math.sqrt(runs))


def test_a_horizon_that_nobody_survives_to_has_the_variance_of_a_mean():
    arm = PlannedArm(100, ((1, Hazard((2.0,))),), 0, Accrual((1.0,), (1.0,)))
    assert arm.covariance(500, 400, 400) == pytest.approx(0.25 / 100)
    assert arm.estimable(500, 400) == pytest.approx(1)


def test_accrual_is_cut_short_or_runs_on_at_the_same_rates():
    trial = PlannedTrial((PlannedArm(120, ((1, Hazard((0.1,))),), 0, ACCRUAL),))
    assert [trial.with_accrual(end).size for end in (2, 7, 10, 16)] == pytest.approx([36, 90, 120, 180])
    assert [trial.with_accrual(end).entered(1) for end in (2, 16)] == pytest.approx([30, 30])
