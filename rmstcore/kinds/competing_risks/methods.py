"""The methods of a `competing_risks` analysis. Each function writes its rows for one horizon."""

from functools import partial

from rmstcore.plan.registry import Deferred, Method, Methods

here = partial(Deferred, __package__)

# Methods of the rows that accompany `aalen_johansen`.
COMPETING, EVENT_FREE = "aalen_johansen.competing", "event_free"

METHODS = Methods(
    Method("aalen_johansen", "Aalen-Johansen", here("stages:areas"), "competing_risks/aalen_johansen.qmd"),
    Method(
        "pseudo",
        "pseudo-value regression",
        here("stages:regression"),
        "competing_risks/pseudo.qmd",
        options=("covariates", "reference", "missing"),
    ),
)
