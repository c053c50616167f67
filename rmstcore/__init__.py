"""Restricted mean survival time for clinical trials.

The names in `__all__` are the public interface; every submodule is internal. They are loaded on first use, because
each job of the pipeline imports this package and pays for whatever it imports.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rmstcore.api.functions import competing_risks, design, meta, regional, tipping_point, two_arm
    from rmstcore.api.loading import load
    from rmstcore.api.result import Result
    from rmstcore.errors import Refusal
    from rmstcore.statistics.sequential.closed_form import closed_form_covariance

__version__ = "1.1.0.dev0"
__all__ = [
    "Refusal",
    "Result",
    "closed_form_covariance",
    "competing_risks",
    "design",
    "load",
    "meta",
    "regional",
    "tipping_point",
    "two_arm",
]

_HOMES = {
    "Refusal": "errors",
    "Result": "api.result",
    "closed_form_covariance": "statistics.sequential.closed_form",
    "competing_risks": "api.functions",
    "design": "api.functions",
    "load": "api.loading",
    "meta": "api.functions",
    "regional": "api.functions",
    "tipping_point": "api.functions",
    "two_arm": "api.functions",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'rmstcore' has no attribute '{name}'")
    return getattr(import_module(f"rmstcore.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
