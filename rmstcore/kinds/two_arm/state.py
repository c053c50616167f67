"""What the stage `estimate` hands to the report."""

from rmstcore.results.output import State


class References(State):
    references: dict[str, str]  # for each categorical covariate, the level with which the others are compared
