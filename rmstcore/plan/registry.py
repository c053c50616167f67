"""The kinds of analysis, and how a kind and its methods are declared.

A kind is the package `rmstcore.kinds.<name>`, whose `KIND` says what it has. Shared code reaches a kind only through
that declaration. Every command loads it with the plan, so it names its functions and leaves them unimported until a
job calls one.
"""

import operator
from collections.abc import Container, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from importlib import import_module
from pkgutil import resolve_name
from typing import Annotated, Any, Generic, TypeVar

from pydantic import BaseModel, Field, GetPydanticSchema
from pydantic_core import core_schema

from rmstcore.plan.analysis import AnalysisBase

KINDS = (
    "two_arm",
    "regional",
    "meta",
    "sequential",
    "tipping_point",
    "competing_risks",
)


@dataclass(frozen=True)
class Deferred:
    """Something in a kind's package, as `module` or `module:name`, that is imported when it is first used."""

    package: str
    path: str

    def load(self) -> Any:
        return resolve_name(f"{self.package}.{self.path}")

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return self.load()(*arguments, **options)


@dataclass(frozen=True)
class Method:
    """One choice of a key such as `methods`. A kind may extend this with what its own stages need to know."""

    name: str  # in plans and result rows
    label: str  # in sentences and tables
    function: Deferred
    text: str  # the template under `reports/` that describes it in a report's methods
    options: tuple[str, ...] = ()  # the plan's keys that it reads and some other method does not
    small_sample: bool = False  # it has a rule for `inference: small_sample`; if not, the results say so


Declared = TypeVar("Declared", bound=Method)


class Methods(Mapping[str, Declared], Generic[Declared]):
    """The methods that one key can name, by name."""

    def __init__(self, *methods: Declared) -> None:
        self._methods = {method.name: method for method in methods}

    def __getitem__(self, name: str) -> Declared:
        return self._methods[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._methods)

    def __len__(self) -> int:
        return len(self._methods)

    @property
    def only(self) -> GetPydanticSchema:
        """Makes `Annotated[str, METHODS.only]` accept these names and no other."""
        return GetPydanticSchema(lambda *_: core_schema.literal_schema(list(self)))

    def chosen(self, names: Container[str]) -> list[Declared]:
        """In the order in which they are declared."""
        return [method for name, method in self.items() if name in names]

    def reading(self, option: str) -> list[str]:
        """The names of the methods that read one of the plan's keys."""
        return [name for name, method in self.items() if option in method.options]

    def refuse_ignored(self, entry: BaseModel, key: str) -> None:
        """Raise a ValueError for an option that is stated, though no method that `key` names reads it."""
        for option in dict.fromkeys(option for method in self.values() for option in method.options):
            readers = self.reading(option)
            stated = option in entry.model_fields_set and getattr(entry, option) not in ([], {}, None)
            if stated and set(readers).isdisjoint(getattr(entry, key)):
                names = ", ".join(f"`{name}`" for name in readers)
                advice = "that" if len(readers) == 1 else "one"
                raise ValueError(
                    f"`{option}` would be ignored, as it applies only to {names}; add {advice} to `{key}`, or remove "
                    f"`{option}`"
                )


@dataclass(frozen=True)
class Kind:
    entry: type[AnalysisBase]  # its keys in a plan
    stages: Mapping[str, Deferred]  # in order, of `results.folder.STAGE_FOLDERS`; each is from a `Job` to an `Output`
    vocabulary: Deferred  # the module that has its own `TERMS` and `STATS`; see `results.vocabulary`
    report: Deferred  # the module that has `primary`, and what its templates use; see `reporting.context`
    foresee: Deferred | None = None  # like a stage, but for `rmst check`: the warnings that show no effect
    primary_words: Deferred | None = None  # from the primary row to its own name and what follows its horizon, if any
    draws_curves: bool = False  # its section shows the arms' Kaplan-Meier curves, so that no other need
    open_method: str = ""  # of the rows that show nothing by arm, and so go to the open folder
    open_report: Deferred | None = None  # from a cut's folder to a document for those who must stay blind
    scenario: Deferred | None = None  # its keys in a simulation study
    replicator: Deferred | None = None  # generates and analyses that scenario's data sets
    scenario_view: Deferred | None = None  # its part of a study's report; see `reporting.sections.simulation.view`
    design: Deferred | None = None  # its keys in a design file
    designer: Deferred | None = None  # sizes that trial; see `analyses.design`
    design_view: Deferred | None = None  # its part of a design's report; see `reporting.sections.design`


def kind_named(name: str) -> Kind:
    return import_module(f"rmstcore.kinds.{name}").KIND


def one_of(models: Iterable[type[BaseModel]]) -> Any:
    """The type of an entry whose `kind` says which of these it is."""
    return Annotated[reduce(operator.or_, models), Field(discriminator="kind")]
