"""The plan entry of a `regional` analysis."""

from typing import Literal

from pydantic import Field

from rmstcore.plan.base import AnalysisBase


class Regional(AnalysisBase):
    kind: Literal["regional"] = Field(description="The kind of analysis.")
