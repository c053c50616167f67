"""The manual's commands, plans and links work."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from rmstcore.command.main import parser
from rmstcore.plan.load import load_plan
from tests.offline import borrowed_index
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language=r"\w*"):
    found = re.findall(r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)
    return [(kind, code) for kind, code in found if re.fullmatch(language, kind)]


@pytest.mark.skipif(not shutil.which("ssh-keygen"), reason="OpenSSH is not installed")
def test_the_tutorial_runs_as_written(tmp_path):
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    environment |= borrowed_index(tmp_path / "index")
    said = ""
    for kind, code in [*blocks(ROOT / "docs/tutorial.md", "sh|yaml"), *blocks(ROOT / "docs/results.md", "python")]:
        if kind == "yaml":
            (tmp_path / "study/plan.yaml").write_text(code)
            continue
        command = ["bash", "-ec", code] if kind == "sh" else [sys.executable, "-c", code]
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, code + done.stdout + done.stderr
        said += done.stdout
    for words in (
        "final: pending",
        "interim: up to date",
        "with the key of statistician",
        "Reproduced: ",
        "Reproduced with the original software: final.",
        "estimate  ",
    ):
        assert words in said
    assert "added later" in (tmp_path / "out/final/report.html").read_text("utf-8")
    assert (tmp_path / "out/_history/final/1/report.pdf").exists()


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
