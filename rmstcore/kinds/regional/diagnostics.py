"""The rows and warnings that show what the weights cost and what they achieved."""

from collections.abc import Mapping

import numpy as np

from rmstcore.errors import listing
from rmstcore.kinds.regional.methods import WEIGHTINGS
from rmstcore.results.output import Output
from rmstcore.statistics.regional.balance import Spread, binary_ends, smd, spread, stated_spread
from rmstcore.statistics.regional.calibration import Constraints
from rmstcore.statistics.regional.weighting import Weighting
from rmstcore.statistics.times import Floats

LEAST_ESS = 50
LEAST_ESS_FRACTION = 0.5
MOST_SMD = 0.1
_QUANTILES = {"min": 0, "q1": 0.25, "median": 0.5, "q3": 0.75, "max": 1}


def describe_weights(output: Output, name: str, weighting: Weighting) -> None:
    poor = []
    for region, ess in zip(weighting.trial.regions, weighting.effective_sizes, strict=True):
        p = weighting.p[region.rows]
        stats = {"n": region.size, "ess": ess, "ess_fraction": ess / region.size, "max": p.max()}
        output.add(name, None, region.name, "weights", stats)
        relative = np.quantile(region.size * p, list(_QUANTILES.values()))
        output.add(name, None, region.name, "relative_weights", dict(zip(_QUANTILES, relative, strict=True)))
        if round(ess, 6) < max(LEAST_ESS, LEAST_ESS_FRACTION * region.size):
            poor.append(f"{region.name} ({ess:.1f} of {region.size})")
    if poor:
        message = (
            f"With {name} weights, overlap with the target is poor or the region is small: the effective sample size "
            f"is under {LEAST_ESS} or under {LEAST_ESS_FRACTION:.0%} of the subjects in {listing(poor)}. Intervals "
            "there may be too narrow, and the consistency test may reject too often."
        )
        output.warn("poor_overlap", message, name)


def _target(shown: Constraints, weightings: Mapping[str, Weighting], binary: Floats) -> Spread:
    values, target = shown.columns.values, shown.target
    if not any(WEIGHTINGS[name].reads_target for name in weightings):
        # The scores' population is not observed. Its best estimate is all the regions together, weighted.
        first = next(iter(weightings.values()))
        trial, p = first.trial, first.p
        return spread(values, p * (trial.sizes / len(trial))[trial.codes], binary)
    if target.rows:
        return spread(values[:, target.rows], None, binary)
    if target.sample is not None:
        return spread(target.sample, None, binary)
    return stated_spread(target.means, target.variances, binary)


def describe_balance(output: Output, shown: Constraints, weightings: Mapping[str, Weighting]) -> None:
    """Each column's `mean` in the target, and its `mean` and `smd` in each region: unweighted, then weighted."""
    values, names, sample = shown.columns.values, shown.columns.names, shown.target.sample
    binary = binary_ends(values if sample is None else np.hstack([values, sample]))
    target = _target(shown, weightings, binary)
    for name, mean in zip(names, target.means, strict=True):
        output.add("target", None, "", f"balance:{name}", {"mean": mean})
    regions = next(iter(weightings.values())).trial.regions
    for method, weighting in {"naive": None, **weightings}.items():
        unbalanced = []
        for region in regions:
            found = spread(values[:, region.rows], weighting.p[region.rows] if weighting else None, binary)
            for name, mean, gap in zip(names, found.means, smd(found, target), strict=True):
                output.add(method, None, region.name, f"balance:{name}", {"mean": mean, "smd": gap})
                unbalanced += [f"{name} in {region.name} ({gap:.2f})"] * bool(gap > MOST_SMD)
        if weighting and unbalanced:
            message = (
                f"With {method} weights, the absolute standardised mean difference from the target stays above "
                f"{MOST_SMD} for {listing(unbalanced, most=6)}."
            )
            if not WEIGHTINGS[method].reads_target and len(weightings) > 1:
                message += " That is the other weights' target; known weights may aim at another population."
            output.warn("residual_imbalance", message, method)
