"""The `pool` stage: the global estimate, and every assessment of consistency between the regions."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from itertools import combinations

import numpy as np

from rmstcore.analyses.contrasts import NO_VARIANCE, Rows
from rmstcore.analyses.job import Job
from rmstcore.kinds.regional.plan import Regional
from rmstcore.results.output import Output
from rmstcore.statistics.inference import infer
from rmstcore.statistics.regional.consistency import against_rest, global_shares, mhlw, shrink
from rmstcore.statistics.regional.variance import Estimates
from rmstcore.statistics.times import Floats

_UNWEIGHABLE = "a region's variance is 0, so it cannot be weighted by its inverse"
_NO_BENEFIT = "the global estimate does not favour the experimental arm, so there is no benefit to retain"


@dataclass(frozen=True, eq=False)
class RegionalDifferences:
    """One method's differences at one horizon."""

    rows: Rows  # writes the overall result
    names: list[str]
    differences: Estimates

    def each(self) -> list[Rows]:
        return [replace(self.rows, group=name) for name in self.names]

    def contrast(self, rows: Rows, term: str, a: Floats) -> float:
        found = self.differences.combination(a, rows.level)
        reason = _UNWEIGHABLE if math.isnan(found.estimate) else NO_VARIANCE
        return rows.inference(term, found, undefined=reason).estimate


def pool(job: Job[Regional]) -> Output:
    entry, output = job.entry, job.output()
    sizes = [row.value for row in job.done["weights"].rows.where(method=entry.weightings[0], stat="n")]
    for regions in _estimated(job, output):
        shares = global_shares(sizes, regions.differences.covariance, entry.global_weights)
        overall = regions.contrast(regions.rows, "difference", shares)
        stats = asdict(regions.differences.consistency())
        regions.rows.add("consistency", stats, undefined="the differences between regions have a singular covariance")
        for rows, share, contrast in zip(regions.each(), shares, against_rest(shares), strict=True):
            rows.add("global_weight", {"share": share}, undefined=_UNWEIGHABLE)
            regions.contrast(rows, "against_rest", contrast)
        _mhlw(regions, overall, entry.retained_fraction, job.benefit)
        _shrunken(regions)
        if regions.rows.method == entry.methods[0]:
            _pairwise(regions)
    return output


def _estimated(job: Job[Regional], output: Output) -> Iterator[RegionalDifferences]:
    estimated = job.done["estimate"]
    frame = estimated.frames["covariance"]
    names, methods = list(dict.fromkeys(frame["region"].labels())), frame["method"].labels()
    values = {(*row[2:5], row.stat): row.value for row in estimated.rows.where(term="difference")}
    for at, covariance in enumerate(frame["covariance"].reshape(-1, len(names), len(names))):
        method, horizon = methods[at * covariance.size], float(frame["horizon"][at * covariance.size])
        rows = job.rows(output, method, horizon)
        differences = np.array([values[method, horizon, name, "estimate"] for name in names])
        df = np.array([values.get((method, horizon, name, "df"), math.nan) for name in names])  # none without variance
        yield RegionalDifferences(rows, names, Estimates(differences, covariance, df, small_sample=job.small_sample))


def _mhlw(regions: RegionalDifferences, overall: float, fraction: float, benefit: int) -> None:
    """Both methods look at point estimates alone."""
    found = mhlw(regions.differences.values, overall, benefit, fraction)
    methods = {"mhlw_method_1": found.method_1, "mhlw_method_2": found.method_2}
    reason = _UNWEIGHABLE if math.isnan(overall) else _NO_BENEFIT
    for rows, value in zip(regions.each(), found.retained, strict=True):
        rows.add("mhlw_method_1", {"retained": value}, undefined=reason)
    for term, met in methods.items():
        for rows, value in zip(regions.each(), met, strict=True):
            rows.add(term, {"met": value}, undefined=reason)
        regions.rows.add(term, {"met": met.min(), "count": met.sum(), "k": len(met)}, undefined=reason)


def _shrunken(regions: RegionalDifferences) -> None:
    variances = np.diag(regions.differences.covariance)
    estimates = errors = np.full(len(variances), np.nan)
    tau2 = mean = mean_se = math.nan
    if (variances > 0).all():
        found = shrink(regions.differences.values, variances)
        estimates, errors, tau2 = found.estimates, found.se, found.tau2
        mean, mean_se = found.mean, found.mean_se
    for rows, estimate, se in zip(regions.each(), estimates, errors, strict=True):
        rows.inference("shrunken", infer(estimate, se, rows.level), test=False, undefined=_UNWEIGHABLE)
    overall = infer(mean, mean_se, regions.rows.level)
    regions.rows.inference("shrinkage_mean", overall, test=False, undefined=_UNWEIGHABLE)
    regions.rows.add("heterogeneity", {"tau2": tau2}, undefined=_UNWEIGHABLE)


def _pairwise(regions: RegionalDifferences) -> None:
    each, unit = regions.each(), np.eye(len(regions.names))
    for first, second in combinations(range(len(each)), 2):
        regions.contrast(each[first], f"minus:{regions.names[second]}", unit[first] - unit[second])
