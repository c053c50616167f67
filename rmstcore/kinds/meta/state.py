"""What the stage `estimate` hands to `pool` and the report."""

from pydantic import ConfigDict, Field, JsonValue

from rmstcore.results.output import State


class TrialNames(State):
    model_config = ConfigDict(extra="allow")

    __pydantic_extra__: dict[str, list[list[str]]]  # under each one-stage method's name: its trials, by horizon
    published: list[str] = Field([])  # those that a curve over the horizon lacks
    subgroups: dict[str, str] = Field({})  # by trial

    def pooled(self, method: str) -> list[list[str]]:
        return self.__pydantic_extra__[method]

    def stored(self) -> dict[str, JsonValue]:
        """Each method adds its own part."""
        return self.model_dump(exclude_unset=True)
