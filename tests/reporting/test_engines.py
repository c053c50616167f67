"""The call to Quarto, against a stand-in."""

import json
import sys
from pathlib import Path

import pytest

from rmstcore.errors import Refusal
from rmstcore.reporting.document import Document, Paragraph, Section
from rmstcore.reporting.engines import RenderError, choose_engine
from rmstcore.reporting.publish import publish
from rmstcore.reporting.text import Ref

STAND_IN = """
import json, os, pathlib, sys, zipfile
if sys.argv[1:] == ["--version"]:
    sys.exit(print("1.10.3"))
format = sys.argv[4].replace("typst", "pdf")
call = {"arguments": sys.argv[1:], "folder": os.getcwd(), "text": "?@label", "environment": dict(os.environ)}
call["files"] = [path.as_posix() for path in pathlib.Path().rglob("*")]
"""
WRITES = "pathlib.Path(f'report.{format}').write_text(json.dumps(call))"
BROKEN_DOCX = "zipfile.ZipFile('report.docx', 'w', zipfile.ZIP_DEFLATED).writestr('word/document.xml', '?@sec-a' * 9)"


@pytest.fixture
def install(tmp_path, monkeypatch):
    (folder := tmp_path / "bin").mkdir()
    monkeypatch.setenv("PATH", str(folder))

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


def test_quarto_runs_apart_and_executes_nothing(install, tmp_path, monkeypatch):
    install(WRITES)
    monkeypatch.setenv("QUARTO_PROFILE", "mine")
    render(tmp_path / "out")
    for format, target in {"html": "html", "pdf": "typst", "docx": "docx"}.items():
        call = json.loads((tmp_path / f"out/report.{format}").read_text())
        assert call["arguments"] == ["render", "report.qmd", "--to", target, "--no-execute"]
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
