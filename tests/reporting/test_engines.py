"""The call to Quarto, against a stand-in."""

import json
import os
import shutil
import sys
from pathlib import Path

import pytest

from rmstcore.errors import Refusal
from rmstcore.files import read_json
from rmstcore.provenance.manifest import read_manifest
from rmstcore.reporting.document import Document, Paragraph, Section
from rmstcore.reporting.engines import FALLBACK, RenderError, choose_engine, render_or_fall_back
from rmstcore.reporting.publish import publish
from rmstcore.reporting.text import Ref
from tests.reporting.reading import Page
from tests.support import analyse, rmst
from tests.trial import write_plan

STAND_IN = """
import json, os, pathlib, sys, zipfile
if sys.argv[1:] == ["--version"]:
    sys.exit(print(os.environ.get("STATED_VERSION", "1.10.3")))
format = sys.argv[4].replace("typst", "pdf")
call = {"arguments": sys.argv[1:], "folder": os.getcwd(), "text": "?@label", "environment": dict(os.environ)}
call["files"] = [path.as_posix() for path in pathlib.Path().rglob("*")]
"""
FAILS = "sys.exit('out of ink')"
WRITES = "pathlib.Path(f'report.{format}').write_text(json.dumps(call))"
BROKEN_DOCX = "zipfile.ZipFile('report.docx', 'w', zipfile.ZIP_DEFLATED).writestr('word/document.xml', '?@sec-a' * 9)"


@pytest.fixture
def install(tmp_path, monkeypatch):
    (folder := tmp_path / "bin").mkdir()
    others = [place for place in os.get_exec_path() if not shutil.which("quarto", path=place)]
    monkeypatch.setenv("PATH", os.pathsep.join([str(folder), *others]))

    def install(ending):
        (folder / "stand_in.py").write_text(STAND_IN + ending)
        (folder / "quarto").write_text(f'#!/bin/sh\nexec "{sys.executable}" "{folder}/stand_in.py" "$@"\n')
        (folder / "quarto").chmod(0o755)

    return install


def render(out):
    publish(
        Document("Title", [Section("A", [Paragraph(["Is it ?@label, as in ", Ref("a")])], "a")]),
        out,
        ["html", "pdf", "docx"],
        engine="quarto",
        time=1234,
    )


def test_without_quarto(install):
    assert choose_engine("auto")["name"] == "embedded"
    with pytest.raises(Refusal, match="no `quarto` on PATH"):
        choose_engine("quarto")


def test_with_quarto(install):
    install(WRITES)
    assert choose_engine("auto") == choose_engine("quarto") == {"name": "quarto", "version": "1.10.3"}
    assert choose_engine("embedded")["name"] == "embedded"


@pytest.mark.parametrize(
    ("version", "fault"),
    [("1.9.38", ""), ("2.0.1", ""), ("1.8.27", "Quarto 1.8.27 is too old"), ("", "Quarto does not state its version")],
)
def test_only_quarto_1_9_or_later_is_used(install, monkeypatch, version, fault):
    install(WRITES)
    monkeypatch.setenv("STATED_VERSION", version)
    if fault:
        assert choose_engine("auto") == choose_engine("embedded") | {"fallback": fault}
        with pytest.raises(Refusal, match=f"{fault}.\nInstall Quarto 1.9 or later"):
            choose_engine("quarto")
    else:
        assert choose_engine("auto") == {"name": "quarto", "version": version}


def test_a_quarto_that_does_not_start_is_passed_over_unless_the_plan_names_it(install, tmp_path, capsys):
    install("a syntax error")
    used = []
    render_or_fall_back(tmp_path, "auto", choose_engine("auto"), used.append)
    assert [engine["name"] for engine in used] == ["embedded"]
    assert capsys.readouterr().out == "warning: Quarto does not run, so the embedded engine rendered the report.\n"
    with pytest.raises(Refusal, match="does not run"):
        choose_engine("quarto")


@pytest.mark.parametrize(("setting", "fault"), [("quarto", "out of ink"), ("auto", "'absent'")])
def test_no_fallback_from_a_named_quarto_or_for_a_fault_of_the_document(install, tmp_path, setting, fault):
    install(FAILS)
    document = Document("Title", [Paragraph(Ref("absent") if setting == "auto" else "Text")])

    def render_by(engine):
        publish(document, tmp_path, ["html"], engine=engine["name"], time=0)

    with pytest.raises(RenderError, match=fault):
        render_or_fall_back(tmp_path, setting, choose_engine(setting), render_by)
    assert not list(tmp_path.glob("report*"))


def test_a_failure_under_auto_is_recorded_and_reproduced_without_quarto(install, tmp_path):
    install(FAILS)
    plan, out = write_plan(tmp_path, report={"formats": ["html"]}), tmp_path / "out"
    warning = "Warning: Quarto 1.10.3 failed, so the embedded engine rendered the report."
    assert warning in rmst("run", plan, "--out", out)
    assert "out of ink" in (out / "final/logs/render.log").read_text()
    manifest, engine = read_manifest(out / "final"), choose_engine("embedded") | {"fallback": "Quarto 1.10.3 failed"}
    assert manifest["engine"] == manifest["rules"]["render"]["params"]["engine"] == engine
    assert read_json(out / "final" / FALLBACK) == engine
    assert "because Quarto 1.10.3 failed" in Page(out / "final/report.html").text
    install(WRITES)
    said = rmst("run", plan, "--out", out)
    assert "up to date" in said
    assert warning in said
    assert "The environment is the same" in rmst("reproduce", out)


def test_a_quarto_that_is_passed_over_makes_nothing_stale(install, tmp_path, monkeypatch):
    plan = write_plan(tmp_path, report={"formats": ["html"]})
    analyse(plan, tmp_path / "out", report=True)
    install(WRITES)
    monkeypatch.setenv("STATED_VERSION", "1.6.40")
    assert "fallback" not in analyse(plan, tmp_path / "out", report=True)["final"].run["engine"]


def test_reproduce_names_another_version_of_quarto(install, tmp_path):
    install(WRITES)
    analyse(write_plan(tmp_path, report={"formats": ["html"]}), tmp_path / "out", report=True)
    said = rmst("reproduce", tmp_path / "out", env={"STATED_VERSION": "1.11.0"})
    assert "engine.version: 1.10.3 became 1.11.0" in said
    assert "final/report.html: changed in form" in said


def test_quarto_runs_apart_and_executes_nothing(install, tmp_path, monkeypatch):
    install(WRITES)
    monkeypatch.setenv("QUARTO_PROFILE", "mine")
    monkeypatch.setenv("QUARTO_DENO", "conda/bin/deno")
    render(tmp_path / "out")
    for format, target in {"html": "html", "pdf": "typst", "docx": "docx"}.items():
        call = json.loads((tmp_path / f"out/report.{format}").read_text())
        assert call["arguments"][:5] == ["render", "report.qmd", "--to", target, "--no-execute"]
        filters = [Path(argument.removeprefix("--lua-filter=")) for argument in call["arguments"][5:]]
        assert [path.name for path in filters if path.is_file()] == ["quarto.lua", "layout.lua"]
        assert "_quarto.yml" in call["files"]
        assert call["environment"]["QUARTO_DENO"] == "conda/bin/deno"
        assert "QUARTO_PROFILE" not in call["environment"]
        assert (call["environment"]["SOURCE_DATE_EPOCH"], call["environment"]["TZ"]) == ("1234", "UTC")
        assert not Path(call["folder"]).exists()
    named = [word for word in (tmp_path / "out/report.qmd").read_text().split() if "report.style/" in word]
    assert len(named) == 3
    assert set(named) <= set(call["files"])


@pytest.mark.parametrize(
    ("ending", "said"),
    [
        (f"sys.exit('no room') if format == 'pdf' else {WRITES}", "status 1:\nno room"),
        ("", "without writing"),
        (f"call['text'] = '?@sec-a'; {WRITES}", "unresolved in report.html: .*sec-a"),
        (f"{WRITES}; format == 'pdf' and print('Unable to resolve crossref @sec-a', file=sys.stderr)", "in report.pdf"),
        (f"{WRITES}\nif format == 'docx': {BROKEN_DOCX}", "unresolved in report.docx"),
    ],
)
def test_a_failed_render_says_why_and_writes_no_report(install, tmp_path, ending, said):
    install(ending)
    with pytest.raises(RenderError, match=f"(?s){said}.*`report.engine: embedded`"):
        render(tmp_path / "out")
    assert not list(tmp_path.glob("out/report.*"))
