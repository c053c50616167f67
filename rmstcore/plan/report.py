"""The plan's `report` and `estimand`."""

from typing import Literal

from pydantic import Field

from rmstcore.plan.base import Model, OneOrMore, Text


class Estimand(Model):
    treatment: Text = Field(description="The treatment conditions compared.")
    population: Text = Field(description="The patients that the question is about.")
    variable: Text = Field(description="The endpoint.")
    intercurrent_events: Text = Field(description="The intercurrent events, and the strategy for each.")
    summary_measure: Text = Field(description="The population-level summary.")


class Report(Model):
    formats: OneOrMore[Literal["html", "pdf", "docx"]] = Field(["html", "pdf"], description="The formats to render.")
    engine: Literal["auto", "quarto", "embedded"] = Field("auto", description="`auto` uses Quarto where installed.")

    def paths(self) -> list[str]:
        """The user's own files that go into the report, as written."""
        return []
