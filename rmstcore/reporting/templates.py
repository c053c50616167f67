"""The templates under `reports/`, which hold the report's prose. `reports/README.md` says how they are written.

Jinja fills a template in, and `prose` reads the Markdown that results. A value never becomes part of that Markdown: a
numbered slot stands in its place until the markup has been read, so users' text stays text.
"""

import math
import re
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any

import jinja2
from jinja2 import compiler, nodes
from markupsafe import Markup

from rmstcore.files import bundled
from rmstcore.reporting.document import Block, Figure, Section, Table
from rmstcore.reporting.engines import RenderError
from rmstcore.reporting.numbers import stated
from rmstcore.reporting.prose import ProseReader, mistakes, slot
from rmstcore.reporting.text import Code, Ref, capital, series

_VALUES: ContextVar[list[Any]] = ContextVar("values")  # of the template that is being filled in
_LONE_STATEMENT = re.compile(r"(?ms)^[ \t]*(\{%(?:(?!%\}).)*?|<!--(?:(?!-->).)*)([-+]?%\}|-->)[ \t]*\n")
_JINJA = re.compile(r"(?s)\{%-? *raw.*?endraw *-?%\}|\{%.*?%\}|<!--.*?-->|(?P<value>\{\{.*?\}\})")


def from_template(
    name: str, values: Mapping[str, Any], *, part: str = "", scope: Callable[[str], str] = str
) -> list[Block]:
    """The blocks of `reports/<name>`, or of one `{% block part %}` in it.

    `scope` turns the IDs that it writes, as in `@tbl-arms`, into those of the document.
    """
    slots: list[Any] = []
    outer = _VALUES.set(slots)
    try:
        with _mistakes_located(name):
            template = _environment().get_template(name)
            render = template.blocks[part] if part else template.root_render_func
            markdown = "".join(render(template.new_context(dict(values))))
    finally:
        _VALUES.reset(outer)
    return ProseReader(slots, scope).blocks(markdown)


def parts_of(name: str) -> list[str]:
    """The names of a template's `{% block %}` parts, in order."""
    with _mistakes_located(name):
        return list(_environment().get_template(name).blocks)


@contextmanager
def _mistakes_located(name: str) -> Iterator[None]:
    """An editor's mistake is refused with its file and line. A fault in the Python that a template calls is not one."""
    try:
        yield
    except jinja2.TemplateSyntaxError as error:
        raise _mistake(f"{error.name}, line {error.lineno}", str(error.message)) from None
    except Exception as error:
        stack = [(frame.f_globals, line) for frame, line in traceback.walk_tb(error.__traceback__)]
        frames = [(its.get("__jinja_template__"), at) for its, at in stack if its.get("__package__") != "jinja2"]
        if not (isinstance(error, jinja2.TemplateError) or frames[-1][0]):
            raise
        places = [f"{its.name}, line {its.get_corresponding_lineno(at)}" for its, at in frames if its]
        said = f"there is no template {error.name}" if isinstance(error, jinja2.TemplateNotFound) else str(error)
        raise _mistake(places[-1] if places else name, said) from None


def _mistake(place: str, said: str) -> RenderError:
    return RenderError(f"reports/{place}: {said.rstrip('.')}.\nreports/README.md says how a template is written.")


class _Loader(jinja2.FileSystemLoader):
    def get_source(self, environment: jinja2.Environment, template: str) -> tuple[str, str, Callable[[], bool]]:
        """The Markdown is checked in every branch, also those that this report does not take."""
        source, path, is_current = super().get_source(environment, template)
        markdown = _JINJA.sub(lambda found: (slot(0) if found["value"] else "").ljust(len(found[0]), "\0"), source)
        for place, said in mistakes(markdown):
            raise jinja2.TemplateSyntaxError(said, source.count("\n", 0, place) + 1, template)
        # A line with only a statement or a comment must not end the paragraph, so its line end moves inside it.
        return _LONE_STATEMENT.sub("\\1\n\\2", source), path, is_current


@jinja2.pass_context  # or Jinja would call this for constants when it compiles a template
def _set_aside(_: Any, value: Any) -> Markup:
    if isinstance(value, jinja2.Undefined):
        str(value)  # raises, unless it is the empty result of an `if` without `else`
        return Markup()
    if isinstance(value, Markup):  # the output of a macro, whose own values have their slots
        return value
    if value is None or isinstance(value, bool | float | Mapping) or callable(value):
        kind = type(value).__name__
        raise jinja2.TemplateRuntimeError(f"a {kind} cannot be printed. A number goes through `fmt` or `stated`")
    _VALUES.get().append(value)
    return Markup(slot(len(_VALUES.get()) - 1))


def _joined(items: Iterable[Any], between: str = "") -> str:
    """Jinja's own joining would make a value part of the Markdown of a macro that it is joined to."""
    parts = [part for item in items for part in (between, item)][1:]
    if any(isinstance(part, Markup) for part in parts):
        return Markup().join(_set_aside(None, part) for part in parts)
    return "".join(map(str, parts))


def _added(left: Any, right: Any) -> Any:
    return _joined([left, right]) if isinstance(left, Markup) or isinstance(right, Markup) else left + right


class _Compiler(compiler.CodeGenerator):
    """Gives `~` and `+` to our own functions."""

    def visit_Concat(self, node: nodes.Concat, frame: compiler.Frame) -> None:
        self.write("environment.filters['join'](")
        self.visit(nodes.List(node.nodes), frame)
        self.write(")")

    def visit_Add(self, node: nodes.Add, frame: compiler.Frame) -> None:  # type: ignore[override]
        self.write("environment.filters['plus'](*")
        self.visit(nodes.List([node.left, node.right]), frame)
        self.write(")")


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
    environment.code_generator_class = _Compiler
    environment.filters |= {"join": _joined, "plus": _added}
    for name in ("safe", "e", "escape", "forceescape", "tojson", "urlize", "xmlattr"):  # these make markup of a value
        del environment.filters[name]
    environment.tests["estimable"] = lambda row: not math.isnan(row.value)
    return environment
