"""The plan entry of a `sequential` analysis."""

from typing import Literal

from pydantic import Field

from rmstcore.plan.base import AnalysisBase


class Sequential(AnalysisBase):
    kind: Literal["sequential"] = Field(description="The kind of analysis.")
