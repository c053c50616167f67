"""The plan entry of a `meta` analysis."""

from typing import Literal

from pydantic import Field

from rmstcore.plan.base import AnalysisBase


class Meta(AnalysisBase):
    kind: Literal["meta"] = Field(description="The kind of analysis.")
