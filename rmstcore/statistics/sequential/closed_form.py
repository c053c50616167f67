"""The asymptotic covariance of the windows test across looks (Web Appendix C), by quadrature.

Summed over its windows, a subject's score at a cutoff is Z = δ a(X) − B(X), for its time X and event flag δ. With
A(u) the area from u to τ, y(u) = Σ_j P(X ≥ t_j + u) and λ(u) the hazard of all windows together,

    a(t) = Σ_j A(t − t_j) / y(t − t_j)        B(t) = ∫ Σ_j λ(v − t_j) A(v − t_j) / y(v − t_j) dv over [0, t]

where the sums cover the two windows that hold the time. The appendix's Terms 14 to 19 add up to E[Z_k Z_l]. Given the
time of entry that is a single integral, so the whole needs only running sums.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from rmstcore.errors import Refusal
from rmstcore.statistics.kaplan_meier import quotient, sums_from
from rmstcore.statistics.times import Floats

Curve: TypeAlias = Callable[[Floats], Any]

_CELLS = 1 << 16  # from time 0 to the last cutoff
_LEAST_CELLS = 32  # in half a window


class _Score(NamedTuple):
    cutoff: float
    at_event: Floats  # a − B in the middle of each cell
    drift: Floats  # B at each edge


def _running(values: Floats) -> Floats:
    return np.concatenate([[0.0], values.cumsum()])


def _middle(values: Floats) -> Floats:
    return (values[1:] + values[:-1]) / 2


@dataclass(frozen=True, eq=False)
class _Model:
    """Follow-up time in equal cells, `half` of them to half a window."""

    edges: Floats
    half: int
    followed: Floats  # P(neither the event nor a loss) at each edge
    events: Floats  # P(an event is seen) in each cell, were there no cutoff
    losses: Floats
    entry: Curve

    def entered(self, time: Floats) -> Floats:
        return np.where(time >= 0, self.entry(np.maximum(time, 0.0)), 0.0)

    def stacked(self, values: Floats) -> Floats:
        """From each cell of follow-up to each cell of a window, summed over the windows."""
        halves = values.reshape(-1, self.half)
        return np.concatenate([halves.sum(axis=0), halves[1:].sum(axis=0)])

    def spread(self, values: Floats) -> Floats:
        """From each cell of a window to each cell of follow-up, summed over the windows that hold it."""
        first, second = values.reshape(2, self.half)
        return np.concatenate([first, np.tile(first + second, len(self.events) // self.half - 1)])

    def score(self, cutoff: float) -> _Score:
        uncut = self.entered(cutoff - _middle(self.edges)) / self.entered(np.array([cutoff]))
        at_risk = self.stacked(_middle(self.followed) * uncut)
        hazard = quotient(self.stacked(self.events * uncut), at_risk)
        pieces = np.exp(-_middle(_running(hazard))) * self.edges[1]
        jumps = quotient(sums_from(pieces) - pieces / 2, at_risk)
        drift = _running(self.spread(jumps * hazard))
        return _Score(cutoff, self.spread(jumps) - _middle(drift), drift)

    def covariance(self, first: _Score, second: _Score) -> float:
        """E[Z_k Z_l] for a subject who entered by the first cutoff."""
        entries = np.linspace(0, first.cutoff, _CELLS + 1)
        entered = self.entered(entries)
        shares, entry = np.diff(entered, prepend=0.0) / entered[-1], np.append(0.0, _middle(entries))

        def at(score: _Score, values: Floats) -> Floats:
            return np.interp(score.cutoff - entry, self.edges, values)

        drifts = _middle(first.drift), _middle(second.drift)
        ended = _running(self.events * first.at_event * second.at_event + self.losses * drifts[0] * drifts[1])
        later = _running(self.events * second.at_event - self.losses * drifts[1])
        # One who is still followed at the first cutoff has Z_k = −B_k there; this is E[Z_l] on that event.
        going_on = at(second, later - self.followed * second.drift) - at(first, later)
        return float((shares * (at(first, ended) - at(first, first.drift) * going_on)).sum())


def closed_form_covariance(
    cutoffs: Sequence[float], window: float, *, survival: Curve, entry: Curve, retention: Curve | None = None
) -> Floats:
    """Cov[Z(s_k), Z(s_l)] in one arm, for a subject who entered by the earlier cutoff.

    Divide by the arm's size at the later cutoff for the covariance of its two window means. Calendar time starts at 0.
    Each distribution is a function of an array of times, such as the `sf` or `cdf` of one from `scipy.stats`:

    - `survival`: P(T > t) for the time to the event, which is continuous and may never come;
    - `entry`: P(E ≤ s) for the time of entry, which may have steps;
    - `retention`: P(L > t) for the time to loss to follow-up; by default nobody is lost.

    The reference is Xia M, Murray S, Tayob N. Nonparametric group sequential methods for evaluating survival benefit
    from multiple short-term follow-up windows: web-based supplementary materials. 2019.

    >>> exponential, uniform = lambda t: np.exp(-t / 2), lambda s: np.minimum(s / 2, 1)
    >>> closed_form_covariance([2, 3], 1, survival=exponential, entry=uniform).round(4)
    array([[0.0956, 0.0541],
           [0.0541, 0.0567]])
    """
    if not (len(cutoffs) and np.isfinite(cutoffs).all() and (np.diff(cutoffs) >= 0).all()):
        raise Refusal(f"`cutoffs` must be finite and in increasing order, not {list(cutoffs)}.")
    if not 0 < window <= cutoffs[0]:
        raise Refusal(f"`window` is {window:g}; it must be above 0 and at most the first cutoff, {cutoffs[0]:g}.")
    halves = math.ceil(2 * cutoffs[-1] / window)
    half = max(_CELLS // halves, _LEAST_CELLS)
    edges: Floats = np.arange(halves * half + 1, dtype=np.float64) * (window / 2 / half)
    surviving = _probabilities("survival", survival, edges, -1)
    retained = _probabilities("retention", retention, edges, -1) if retention else np.ones(len(edges))
    _probabilities("entry", entry, edges, 1)
    events, losses = -np.diff(surviving) * _middle(retained), -np.diff(retained) * _middle(surviving)
    model = _Model(edges, half, surviving * retained, events, losses, entry)
    if not model.entered(np.array([cutoffs[0] - window + edges[1]]))[0] > 0:
        raise Refusal("By the first cutoff nobody can have been followed for a whole window. Shorten `window`.")
    scores = [model.score(float(cutoff)) for cutoff in cutoffs]
    matrix = np.empty((len(scores), len(scores)))
    for first, second in combinations_with_replacement(range(len(scores)), 2):
        matrix[first, second] = matrix[second, first] = model.covariance(scores[first], scores[second])
    return matrix


def _probabilities(name: str, curve: Curve, times: Floats, direction: int) -> Floats:
    values = np.asarray(curve(times), np.float64)
    valid = values.shape == times.shape and ((values >= 0) & (values <= 1)).all()
    if not (valid and (direction * np.diff(values) > -1e-12).all() and (direction > 0 or values[0] > 1 - 1e-9)):
        course = "never fall, as a `cdf` does" if direction > 0 else "start at 1 and never rise, as an `sf` does"
        raise Refusal(f"`{name}` must turn an array of times into probabilities that {course}.")
    return values
