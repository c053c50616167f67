"""The public interface is a promise: a change that fails here breaks users' scripts."""

import doctest
import inspect
import re
import subprocess
import sys
from pathlib import Path
from typing import get_args

import rmstcore
from rmstcore.api.request import option_homes
from rmstcore.plan.registry import KINDS, kind_named
from scripts.write_api_options import OPTIONS, options_text
from tests.support import analyse

PAGE = Path(__file__).resolve().parents[2] / "docs" / "python-api.md"


def shape(function):
    signature = inspect.signature(function)
    bare = [parameter.replace(annotation=parameter.empty) for parameter in signature.parameters.values()]
    return str(inspect.Signature(bare))


def test_the_public_names_and_signatures():
    functions = ["competing_risks", "design", "load", "meta", "regional", "tipping_point", "two_arm"]
    assert rmstcore.__all__ == ["Refusal", "Result", "closed_form_covariance", *functions]
    assert shape(rmstcore.tipping_point) == shape(rmstcore.competing_risks) == shape(rmstcore.two_arm)
    assert shape(rmstcore.two_arm) == shape(rmstcore.regional) == "(data=None, *, horizons, time_unit, arms, **options)"
    assert shape(rmstcore.meta) == "(data=None, *, horizons, time_unit, arms=None, **options)"
    assert shape(rmstcore.closed_form_covariance) == "(cutoffs, window, *, survival, entry, retention=None)"
    assert issubclass(rmstcore.Refusal, ValueError)
    result = rmstcore.Result
    members = ["details", "figure", "figures", "to_frame", "value", "warnings"]
    assert [name for name in dir(result) if not name.startswith("_")] == members
    assert (shape(rmstcore.load), shape(result.figure)) == ("(path)", "(self, name)")
    assert shape(result.value) == "(self, term='difference', stat='estimate', *, method=None, horizon=None, group='')"
    assert (shape(result.details), shape(result.to_frame)) == ("(self, name)", "(self)")


def test_each_public_name_is_documented():
    for name in rmstcore.__all__:
        assert getattr(rmstcore, name).__doc__ and f"`{name}`" in PAGE.read_text(encoding="utf-8")


def test_importing_the_package_loads_nothing():
    code = "import sys, rmstcore; print([name for name in sys.modules if name.startswith(('rmstcore.', 'numpy'))])"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"


def test_the_typed_options_are_written_from_the_keys_of_a_plan():
    assert OPTIONS.read_text(encoding="utf-8") == options_text(), "run `python scripts/write_api_options.py`"


def test_each_kind_without_looks_has_a_function_that_declares_all_it_takes():
    for kind in (name for name in KINDS if not kind_named(name).entry.TAKES_LOOKS):
        assert kind in rmstcore.__all__, f"add {kind}() to rmstcore/api/functions.py and rmstcore/__init__.py"
        parameters = inspect.signature(getattr(rmstcore, kind)).parameters
        (options,) = get_args(parameters["options"].annotation)
        declared = {*parameters, *options.__annotations__} - {"data", "options"}
        assert declared == option_homes(kind).keys(), "run `python scripts/write_api_options.py`"


def test_an_analysis_loads_nothing_that_only_a_report_needs():
    code = """
import sys, rmstcore
trial = {"arm": [0, 1] * 4, "time": range(1, 9), "event": [1] * 8}
repr(rmstcore.two_arm(trial, horizons=6, time_unit="days", arms={"experimental": 1, "control": 0}))
print({"jinja2", "typst", "rmstcore.reporting.context"} & sys.modules.keys())
"""
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


def run_examples(text, names):
    examples = doctest.DocTestParser().get_doctest(text, {}, PAGE.name, str(PAGE), 0)
    examples.globs = names
    outcome = doctest.DocTestRunner().run(examples, clear_globs=False)
    assert outcome.attempted and not outcome.failed


def test_the_examples_print_what_the_page_shows(tmp_path, monkeypatch):
    """Also those of the docstrings that write a file or need a sealed cut."""
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, text in re.findall(r"```(pycon|yaml)\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL):
        if language == "yaml":
            Path("plan.yaml").write_text(text)
            analyse("plan.yaml", "out")
        else:
            run_examples(re.sub(r"\n\n(?!>>>)", "\n<BLANKLINE>\n", text), names)
    for documented in (rmstcore.load, rmstcore.Result):
        run_examples(documented.__doc__.replace("# doctest: +SKIP", ""), {})
