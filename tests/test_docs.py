"""The manual's commands, plans and links work."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
import yaml

from rmstcore import __version__
from rmstcore.command.main import parser
from rmstcore.plan.load import load_plan
from tests.offline import borrowed_index
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
NEWER = "99.0.0"


def blocks(page, language=r"\w*"):
    found = re.findall(r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)
    return [(kind, code) for kind, code in found if re.fullmatch(language, kind)]


def upgraded(out, folder):
    """In place of pip: unpack the wheel that a run kept, raise its version, and put it first on the path."""
    with zipfile.ZipFile(next(out.glob("_software/*/*.whl"))) as wheel:
        wheel.extractall(folder)
    about = next(folder.glob("*.dist-info")).rename(folder / f"rmstcore-{NEWER}.dist-info")
    for file in (about / "METADATA", folder / "rmstcore/__init__.py"):
        file.write_text(re.sub(r'(?m)^(Version: |__version__ = ")[^"\n]+', rf"\g<1>{NEWER}", file.read_text("utf-8")))
    return {"PYTHONPATH": str(folder)}


@pytest.mark.skipif(not all(map(shutil.which, ("ssh-keygen", "Rscript"))), reason="OpenSSH or R is not installed")
def test_the_tutorial_runs_as_written(tmp_path):
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    environment |= borrowed_index(tmp_path / "index")
    said = ""
    steps = blocks(ROOT / "docs/tutorial.md", "sh|yaml|console")
    for kind, code in [*steps, *blocks(ROOT / "docs/results.md", "python")]:
        if kind == "yaml":
            (tmp_path / "study/plan.yaml").write_text(code)
            continue
        if kind == "console":
            environment |= upgraded(tmp_path / "out", tmp_path / "newer")
            continue
        command = ["bash", "-ec", code] if kind == "sh" else [sys.executable, "-c", code]
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, code + done.stdout + done.stderr
        said += done.stdout
    for words in (
        "final: pending",
        "[DUMMY ARMS] ",
        f"interim: kept as rmstcore {__version__} sealed it",
        f"interim: rerunning with rmstcore {__version__} ",
        " results checked, of which 0 differ",
        "with the key of statistician",
        "Reproduced: ",
        "Reproduced with the original software: interim.",
        "estimate  ",
    ):
        assert words in said
    final = (tmp_path / "out/final/report.html").read_text("utf-8")
    assert "added later" in final and NEWER in final and "DUMMY ARMS" not in final
    assert (tmp_path / "out/_history/final/1/report.html").exists()


def test_every_command_in_the_manual_is_one_that_rmst_takes():
    lines = [line for page in PAGES for _, code in blocks(page, "sh|") for line in code.splitlines()]
    commands = [shlex.split(line, comments=True) for line in lines if re.match(r"(\S*/)?rmst [a-z]", line)]
    assert len(commands) > 15
    for words in commands:
        assert parser().parse_args(words[1 : words.index("--") if "--" in words else None]).name == words[1]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text("utf-8"), flags=re.DOTALL)
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_analyses_in_the_manual_are_valid(tmp_path):
    """Each is put into a plan that has whatever else it could need."""
    columns = {role: role for role in ("subject", "arm", "time", "event", "region", "trial", "entry")}
    data = {"file": "a.csv", "time_unit": "days", "columns": columns, "arms": {"experimental": "A", "control": "B"}}
    examples = [yaml.load(code, yaml.BaseLoader) for page in PAGES for _, code in blocks(page, "yaml")]
    examples = [example for example in examples if "analyses" in (example or {})]
    assert len(examples) > 4
    for example in examples:
        plan = {"format": 1, "study": {"id": "X"}, "data": data} | example
        (tmp_path / "plan.yaml").write_text(yaml.dump(plan))
        assert load_plan(tmp_path / "plan.yaml").analyses
