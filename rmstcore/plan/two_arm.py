"""The plan entry of a `two_arm` analysis."""

from typing import Literal

from pydantic import Field

from rmstcore.plan.base import AnalysisBase


class TwoArm(AnalysisBase):
    kind: Literal["two_arm"] = Field(description="The kind of analysis.")
