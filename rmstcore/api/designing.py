"""What `rmstcore.design` returns."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd
from pydantic import ValidationError

from rmstcore.analyses.design.designer import METHOD, designers
from rmstcore.api.request import Call, fault_sentence
from rmstcore.api.result import Result
from rmstcore.errors import Refusal, listing
from rmstcore.plan.load import FORMAT, explained
from rmstcore.plan.simulation.design import Design
from rmstcore.results.rows import Key, Results, by_term

if TYPE_CHECKING:
    from rmstcore.reporting.document import Document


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
        self._terms, self._id = by_term(self._rows), study.scenarios[0].id

    def _primary_horizon(self) -> float | None:
        return next(iter(self._designer.sizings))

    def details(self, name: str) -> pd.DataFrame:
        if name not in (curves := self._designer.curves()):
            raise KeyError(f"no table is called '{name}'; there are {listing(curves)}")
        return pd.DataFrame(curves[name])

    @cached_property
    def _document(self) -> "Document":
        from rmstcore.reporting.sections.design import design_body

        return design_body(self._designer.study, Results(self._rows), {self._id: self._designer.curves()})

    @cached_property
    def _primary(self) -> Key:
        return self._terms[METHOD, self._primary_horizon(), "", "rounded"]["size"].key

    @cached_property
    def _headline(self) -> list[str]:
        from rmstcore.reporting.sections.design import design_headlines

        return design_headlines(self._designer.study, Results(self._rows), named=False)

    def __repr__(self) -> str:
        return self._in_sentences()
