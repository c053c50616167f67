"""The plan's `report` and `estimand`."""

import re
from collections.abc import Collection
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from rmstcore.plan.base import Model, OneOrMore, Several, Text
from rmstcore.plan.data import TimeUnit


class Estimand(Model):
    treatment: Text = Field(description="The treatment conditions compared.")
    population: Text = Field(description="The patients that the question is about.")
    variable: Text = Field(description="The endpoint.")
    intercurrent_events: Text = Field(description="The intercurrent events, and the strategy for each.")
    summary_measure: Text = Field(description="The population-level summary.")


Places = Annotated[int, Field(ge=0, le=10)]


class Decimals(Model):
    time: Places | None = Field(
        None, description="For times and their differences; by default 1 for days, 2 for weeks or months, 3 for years."
    )
    ratio: Places = Field(3, description="For ratios.")
    p: int = Field(3, ge=2, le=10, description="For p-values; with 3, a smaller one is `<0.001`.")
    percent: Places = Field(1, description="For percentages.")


class OwnSection(Model):
    title: Text = Field(description="Its heading.")
    file: Text = Field(description="Its text, in Markdown.")
    after: Literal["summary", "estimand", "subjects", "baseline", "analyses", "changes", "methods", "provenance"] = (
        Field("analyses", description="The part of the report that it follows.")
    )


class ShownColumn(Model):
    name: Text = Field(description="A column that the plan uses.")
    label: Text | None = Field(None, description="What the report calls it.")
    levels: dict[Text, Text] = Field({}, description="What the report calls its values, such as `{F: Female}`.")
    order: Several[Text] = Field([], description="The values that come first in tables and figures.")

    @model_validator(mode="after")
    def _told_apart(self) -> Self:
        if len(set(self.levels.values())) < len(self.levels):
            raise ValueError("`levels` gives two values one label, which would not merge them; give each its own")
        return self


class Curves(Model):
    ticks: Several[Annotated[float, Field(ge=0)]] = Field(
        [], description="The step between ticks, or their times, in the unit shown. The numbers at risk follow them."
    )
    censoring_marks: bool = Field(True, description="Whether to mark the times at which subjects were censored.")
    bands: bool = Field(False, description="Whether to draw each curve's pointwise confidence limits.")

    @field_validator("ticks")
    @classmethod
    def _has_a_step(cls, ticks: list[float]) -> list[float]:
        if ticks == [0]:
            raise ValueError("must be a step above 0, or several times")
        return ticks


class Caption(Model):
    number: Text | None = Field(None, description="Such as `14.2.1.1`.")
    title: Text | None = Field(None, description="Replaces the title.")

    @field_validator("number")
    @classmethod
    def _is_a_number(cls, number: str | None) -> str | None:
        if number and not re.fullmatch(r"(?=.{1,24}$)[A-Z0-9][A-Za-z0-9]*([.-][A-Za-z0-9]+)*", number):
            raise ValueError(
                "must be like 14.2.1.1, 14-2.01a or S1, in at most 24 characters and without the word Table or Figure"
            )
        return number


def _time_decimals(value: Any) -> Any:
    return {"time": value} if isinstance(value, str | int) else value


class Report(Model):
    formats: OneOrMore[Literal["html", "pdf", "docx"]] = Field(["html", "pdf"], description="The formats to render.")
    engine: Literal["auto", "quarto", "embedded"] = Field("auto", description="`auto` uses Quarto where installed.")
    decimals: Annotated[Decimals, BeforeValidator(_time_decimals)] = Field(
        default_factory=Decimals, description="The decimals to print. One number sets those of times."
    )
    time_unit: TimeUnit | None = Field(None, description="The unit in which times are shown; by default the data's.")
    endpoint: Text | dict[Text, Text] | None = Field(
        None, description="The endpoint's name, or one for each analysis by its `id`; by default ADaM's PARAM."
    )
    population: Text | dict[Text, Text] | None = Field(
        None, description="The name of those whom `data.where` keeps, or one for each analysis by its `id`."
    )
    columns: list[ShownColumn] = Field([], description="Labels for columns and their values, in the order to show.")
    curves: Curves = Field(default_factory=Curves, description="The look of the Kaplan-Meier figures.")
    tables: dict[Text, Caption] = Field({}, description="Numbers and titles, by the file's name in `tables/`.")
    figures: dict[Text, Caption] = Field({}, description="Numbers and titles, by the file's name in `figures/`.")
    paper: Literal["a4", "letter"] = Field("a4", description="The page size of the PDF, DOCX and RTF files.")
    font: Several[Text] = Field(
        [], description="Font files (TTF, OTF or TTC) for characters that the built-in fonts lack, such as Chinese."
    )
    logo: Text | None = Field(None, description="A PNG or JPEG file for the first page.")
    sections: list[OwnSection] = Field([], description="Sections of your own.")
    template: Text | None = Field(
        None, description="A Markdown file that orders the report's parts, with your own text between them."
    )
    css: Text | None = Field(None, description="A style sheet that is applied to the HTML after ours.")

    @model_validator(mode="after")
    def _nothing_ignored(self) -> Self:
        if self.css and "html" not in self.formats:
            raise ValueError("`css` styles the HTML report; add html to `formats`, or remove it")
        return self

    def column(self, name: str) -> ShownColumn | None:
        return next((shown for shown in self.columns if shown.name.casefold() == name.casefold()), None)

    def for_analyses(self, kept: Collection[str], every: Collection[str]) -> Self:
        """Without the captions of the other analyses' tables and figures, whose IDs start with the analysis's."""

        def is_kept(id: str) -> bool:
            owners = [analysis for analysis in every if id.startswith(f"{analysis}-")]
            return not owners or any(owner in kept for owner in owners)

        given = {key: getattr(self, key) for key in self.model_fields_set & {"tables", "figures"}}
        own = {key: {id: one for id, one in captions.items() if is_kept(id)} for key, captions in given.items()}
        return self.model_copy(update=own)

    def paths(self) -> list[str]:
        """The user's own files that go into the report, as written."""
        files = [*self.font, self.logo, *(section.file for section in self.sections), self.template, self.css]
        return [path for path in files if path]
