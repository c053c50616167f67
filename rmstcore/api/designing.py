"""What `rmstcore.design` returns."""

from typing import Any

import pandas as pd
from pydantic import ValidationError

from rmstcore.analyses.design.designer import METHOD, designers
from rmstcore.api.request import Call, fault_sentence
from rmstcore.api.result import Result
from rmstcore.errors import Refusal, listing
from rmstcore.plan.load import FORMAT, explained
from rmstcore.plan.simulation.design import Design
from rmstcore.results.rows import Results, by_term


class DesignResult(Result):
    """The rows that `rmst design` would write. Its `details` are the curves of the report."""

    def __init__(self, options: dict[str, Any]) -> None:
        scenario = Call("").as_typed("", {key: value for key, value in options.items() if value is not None})
        shared = {key: scenario.pop(key) for key in ("time_unit", "event_is", "confidence") if key in scenario}
        keys = {"format": FORMAT, "study": {"id": "python"}, **shared, "scenarios": [{"id": "design", **scenario}]}
        try:
            study = Design.model_validate(keys)
        except ValidationError as error:
            faults = (
                fault_sentence(at[2:] if at[0] == "scenarios" else at, text) for at, text in explained(error, Design)
            )
            raise Refusal("\n".join(dict.fromkeys(faults))) from None
        (self._designer,) = designers(study)
        self._methods, self._rows = (METHOD, METHOD), self._designer.rows
        self._terms = by_term(self._rows)

    def _primary_horizon(self) -> float | None:
        return next(iter(self._designer.sizings))

    def details(self, name: str) -> pd.DataFrame:
        if name not in (curves := self._designer.curves()):
            raise KeyError(f"no table is called '{name}'; there are {listing(curves)}")
        return pd.DataFrame(curves[name])

    def __repr__(self) -> str:
        from rmstcore.reporting.sections.design import design_headlines

        lines = design_headlines(self._designer.study, Results(self._rows), named=False)
        return "\n".join([*lines, *(f"Warning: {warning}" for warning in self.warnings)])
