"""What the stage `weights` hands to `estimate` and the report."""

from rmstcore.results.output import State


class WeightedOn(State):
    covariates: list[str]  # after any screening
