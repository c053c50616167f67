"""The templates under `reports/`, which hold the report's prose. `reports/README.md` says how they are written.

Jinja fills a template in, and `prose` reads the Markdown that results. A value never becomes part of that Markdown: a
numbered slot stands in its place until the markup has been read, so users' text stays text.
"""

import math
import re
from collections.abc import Callable, Mapping
from contextvars import ContextVar
from functools import cache
from typing import Any

import jinja2
from markupsafe import Markup

from rmstcore.files import bundled
from rmstcore.reporting.document import Block, Figure, Section, Table
from rmstcore.reporting.numbers import stated
from rmstcore.reporting.prose import ProseReader, slot
from rmstcore.reporting.text import Code, Ref, capital, series

_VALUES: ContextVar[list[Any]] = ContextVar("values")  # of the template that is being filled in
_LONE_STATEMENT = re.compile(r"^[ \t]*(\{%(?:(?!%\}).)*%\}|<!--(?:(?!-->).)*-->)[ \t]*\n", re.MULTILINE | re.DOTALL)


def from_template(
    name: str, values: Mapping[str, Any], *, part: str = "", scope: Callable[[str], str] = str
) -> list[Block]:
    """The blocks of `reports/<name>`, or of one `{% block part %}` in it.

    `scope` turns the IDs that it writes, as in `@tbl-arms`, into those of the document.
    """
    template, slots = _environment().get_template(name), list[Any]()
    outer = _VALUES.set(slots)
    try:
        markdown = (
            "".join(template.blocks[part](template.new_context(dict(values)))) if part else template.render(values)
        )
    finally:
        _VALUES.reset(outer)
    return ProseReader(slots, scope).blocks(markdown)


def parts_of(name: str) -> list[str]:
    """The names of a template's `{% block %}` parts, in order."""
    return list(_environment().get_template(name).blocks)


class _Loader(jinja2.FileSystemLoader):
    def get_source(self, environment: jinja2.Environment, template: str) -> tuple[str, str, Callable[[], bool]]:
        """A line that has only a statement or a comment leaves no empty line, which would end the paragraph."""
        source, path, is_current = super().get_source(environment, template)
        return _LONE_STATEMENT.sub(r"\1", source), path, is_current


@jinja2.pass_context  # or Jinja would call this for constants when it compiles a template
def _set_aside(_: Any, value: Any) -> Markup:
    if isinstance(value, jinja2.Undefined):
        str(value)  # raises, unless it is the empty result of an `if` without `else`
        return Markup()
    if isinstance(value, Markup):  # the output of a macro, whose own values have their slots
        return value
    _VALUES.get().append(value)
    return Markup(slot(len(_VALUES.get()) - 1))


def _reference_to(target: Table | Figure | Section | str) -> Ref:
    return Ref(target if isinstance(target, str) else target.id)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=_Loader(bundled("reports")),
        undefined=jinja2.StrictUndefined,
        autoescape=True,  # which is what marks a macro's output as ours
        finalize=_set_aside,
        keep_trailing_newline=True,
        comment_start_string="<!--",  # Jinja's own `{#` starts an ID in Markdown
        comment_end_string="-->",
    )
    environment.filters |= {"series": series, "capital": capital, "stated": stated, "code": Code, "ref": _reference_to}
    environment.tests["estimable"] = lambda row: not math.isnan(row.value)
    return environment
