import numpy as np
import pytest
from scipy import integrate

from rmstcore.statistics.simulation.subjects import Accrual, Cohort, Hazard, TrialModel
from rmstcore.statistics.times import apply_cutoff

HAZARDS = [Hazard((0.5,)), Hazard((0.5, 0.0, 0.2), (1.0, 2.0)), Hazard((0.3, 0.0), (1.5,)), Hazard((0.5,), cured=0.25)]


@pytest.mark.parametrize("hazard", HAZARDS)
@pytest.mark.parametrize("horizon", [0.5, 3.0])
def test_the_exact_area_is_that_of_the_survival_curve_and_of_the_draws(hazard, horizon):
    def survival(time):
        pieces = zip(hazard.rates, [0, *hazard.changes], [*hazard.changes, np.inf], strict=True)
        cumulative = sum(rate * max(min(time, end) - start, 0) for rate, start, end in pieces)
        return hazard.cured + (1 - hazard.cured) * np.exp(-cumulative)

    assert hazard.rmst(horizon) == pytest.approx(integrate.quad(survival, 0, horizon, points=[1, 1.5, 2])[0], rel=1e-9)
    restricted = np.minimum(hazard.draw(100_000, np.random.default_rng(1)), horizon)
    assert abs(restricted.mean() - hazard.rmst(horizon)) < 4 * restricted.std() / len(restricted) ** 0.5


def test_each_period_gets_its_share_exactly_or_on_average():
    random = np.random.default_rng(1)
    entry = Accrual((0.0, 4.0), (0.5, 0.5)).draw(100, random)
    assert (entry == 0).sum() == 50 and 3.5 < entry.max() < 4
    early = [(Accrual((1.0, 2.0), (0.5, 0.5)).draw(3, random) < 1).sum() for _ in range(1000)]
    assert set(early) == {1, 2} and np.mean(early) == pytest.approx(1.5, abs=0.07)


def test_loss_competes_with_the_event_and_the_whole_trial_weights_its_regions():
    high, low = Hazard((0.6,)), Hazard((0.2,))
    cohorts = (Cohort(0, True, 30_000, low), Cohort(0, False, 10, high), Cohort(1, True, 10_000, high))
    model = TrialModel((*cohorts, Cohort(1, False, 10, high)), Accrual((1.0,), (1.0,)), (0.2, 0.2))
    data = model.draw(np.random.default_rng(1))
    shares = [data.event[data.experimental & (data.region == region)].mean() for region in (0, 1)]
    assert shares == pytest.approx([0.5, 0.75], abs=0.015)
    assert model.true_difference(2, 1) == 0
    assert model.true_difference(2) == pytest.approx(0.75 * model.true_difference(2, 0))


def test_the_cutoff_censors_those_who_are_cured_and_never_lost():
    model = TrialModel((Cohort(0, True, 50, Hazard((1.0,), cured=0.5)),), Accrual((1.0,), (1.0,)), (0, 0))
    data = model.draw(np.random.default_rng(1))
    _, time, event = apply_cutoff(data.entry, data.time, data.event, 3, 0.0)
    assert (~event).sum() > 10 and time[~event] == pytest.approx(3 - data.entry[~event])
