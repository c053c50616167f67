"""The public interface is a promise: a change that fails here breaks users' scripts."""

import doctest
import inspect
import re
import subprocess
import sys
from pathlib import Path

import rmstcore

PAGE = Path(__file__).resolve().parents[2] / "docs" / "python-api.md"


def shape(function):
    signature = inspect.signature(function)
    bare = [parameter.replace(annotation=parameter.empty) for parameter in signature.parameters.values()]
    return str(inspect.Signature(bare))


def test_the_public_names_and_signatures():
    functions = ["competing_risks", "design", "meta", "regional", "tipping_point", "two_arm"]
    assert rmstcore.__all__ == ["Refusal", "Result", "closed_form_covariance", *functions]
    assert shape(rmstcore.tipping_point) == shape(rmstcore.competing_risks) == shape(rmstcore.two_arm)
    assert shape(rmstcore.two_arm) == shape(rmstcore.regional) == "(data=None, *, horizons, time_unit, arms, **options)"
    assert shape(rmstcore.meta) == "(data=None, *, horizons, time_unit, arms=None, **options)"
    assert shape(rmstcore.closed_form_covariance) == "(cutoffs, window, *, survival, entry, retention=None)"
    assert issubclass(rmstcore.Refusal, ValueError)
    result = rmstcore.Result
    assert [name for name in dir(result) if not name.startswith("_")] == ["details", "to_frame", "value", "warnings"]
    assert shape(result.value) == "(self, term='difference', stat='estimate', *, method=None, horizon=None, group='')"
    assert (shape(result.details), shape(result.to_frame)) == ("(self, name)", "(self)")


def test_each_public_name_is_documented():
    for name in rmstcore.__all__:
        assert getattr(rmstcore, name).__doc__ and f"`{name}`" in PAGE.read_text(encoding="utf-8")


def test_importing_the_package_loads_nothing():
    code = "import sys, rmstcore; print([name for name in sys.modules if name.startswith(('rmstcore.', 'numpy'))])"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"


def test_the_examples_print_what_the_page_shows():
    text = "\n".join(re.findall(r"```pycon\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL))
    text = re.sub(r"\n\n(?!>>>)", "\n<BLANKLINE>\n", text)
    outcome = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, {}, PAGE.name, str(PAGE), 0))
    assert outcome.attempted > 15 and not outcome.failed
