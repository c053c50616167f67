"""Weights from a model of who is in which region: 1/P(own region | x), times P(target region | x) if there is one."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rmstcore.statistics import portable
from rmstcore.statistics.regional.balance import Spread, binary_ends, smd, spread
from rmstcore.statistics.regional.logistic import Logistic, by_coefficient, fit_logistic, require_rank
from rmstcore.statistics.regional.trial import CovariateMatrix, Region, RegionalTrial
from rmstcore.statistics.regional.weighting import Weighting, centred
from rmstcore.statistics.times import Floats

MOST_TREES = 50


@dataclass(frozen=True, eq=False)
class Logit(Weighting):
    model: Logistic
    target: Region | None

    def project(self, region: Region, e: Floats) -> tuple[Floats, Floats]:
        """b = I⁻¹ Σ e ∂ln(weight)/∂θ. That derivative is −s, or (1_target − 1_own) ⊗ x for a target region."""
        if self.target is None:
            slopes = -self.model.residuals(region.rows)
        else:
            regions = np.eye(len(self.trial.regions))
            slopes = (regions[self.target.index] - regions[region.index])[:, None]
        return e, e @ by_coefficient(slopes, self.model.x[:, region.rows]).T @ self.model.inverse_information

    def influence_on_weights(self) -> Iterator[Floats]:
        """t = s, the logit's scores."""
        return (centred(self.model.scores(region.rows)) for region in self.trial.regions)


@dataclass(frozen=True, eq=False)
class Boosted(Weighting):
    """The variance takes these weights as fixed."""

    trees: int  # for each region; in all, where there are two regions


def _weights(trial: RegionalTrial, probabilities: Floats, target: Region | None) -> Floats:
    own = np.concatenate([probabilities[region.index, region.rows] for region in trial.regions])
    return trial.normalised((1 if target is None else probabilities[target.index]) / own)


def logit(trial: RegionalTrial, columns: CovariateMatrix, target: Region | None = None) -> Logit:
    """From a multinomial logit that is linear in the columns. The target is by default the pooled trial."""
    for region in trial.regions:
        require_rank(columns, region)
    model = fit_logistic(columns.design, trial.codes, columns.names, "the regions")
    return Logit(trial, _weights(trial, model.probabilities, target), model, target)


def boosted(trial: RegionalTrial, columns: CovariateMatrix, target: Region | None = None, seed: int = 0) -> Boosted:
    """From gradient boosting, with the number of trees that gives the least mean absolute SMD against the target."""
    if not columns.names:
        return Boosted(trial, trial.normalised(np.ones(len(trial))), 0)
    from sklearn.ensemble import HistGradientBoostingClassifier
    from threadpoolctl import threadpool_limits

    for region in trial.regions:
        require_rank(columns, region)
    model = HistGradientBoostingClassifier(
        learning_rate=0.2,
        max_iter=MOST_TREES,
        max_depth=2,
        min_samples_leaf=10,
        l2_regularization=1.0,  # a small region's leaves have almost no curvature, and would take wild steps
        early_stopping=False,
        random_state=seed,
    )
    x, binary = np.ascontiguousarray(columns.values.T), binary_ends(columns.values)
    wanted = spread(columns.values[:, target.rows if target else slice(None)], None, binary)
    # On one thread the sums come in one order, so the weights do not depend on the number of cores.
    with threadpool_limits(1):
        stages = model.fit(x, trial.codes).staged_predict_proba(x)
        tried = [Boosted(trial, _weights(trial, found.T, target), trees) for trees, found in enumerate(stages, 1)]
        return tried[portable.first_least(np.array([_imbalance(one, columns, wanted, binary) for one in tried]))]


def _imbalance(weighting: Weighting, columns: CovariateMatrix, wanted: Spread, binary: Floats) -> float:
    spreads = (spread(columns.values[:, r.rows], weighting.p[r.rows], binary) for r in weighting.trial.regions)
    return float(np.mean([smd(found, wanted) for found in spreads]))
