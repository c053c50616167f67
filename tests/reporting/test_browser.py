"""The HTML in real Chromium."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

from rmstcore.reporting.document import Paragraph
from rmstcore.reporting.publish import publish
from rmstcore.reporting.text import Code
from tests.reporting import samples

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync", "--allow-file-access-from-files"),
    *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
]
# A frame, because a headless window cannot be as narrow as a telephone.
FRAME = """<iframe src="report.html" width="360" height="700" onload="
  const page = this.contentDocument, all = selector => [...page.querySelectorAll(selector)];
  document.querySelector('pre').textContent = JSON.stringify({
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    pictures: all('img').map(image => image.naturalWidth > 0 && image.width),
    smallest: Math.min(...all('p, td, li').map(each => parseFloat(getComputedStyle(each).fontSize))),
    contents: all('[role=navigation] a').map(link => page.getElementById(link.hash.slice(1)) !== null),
    formulas: all('math').map(formula => formula.getBoundingClientRect().height > 0),
  })"></iframe><pre></pre>"""


@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not on PATH")
def test_the_report_asks_for_nothing_and_fits_a_narrow_screen(tmp_path):
    document = samples.document([*samples.LABELS, "long" * 30], ["forest", "curves"])
    document.blocks.append(Paragraph(Code("0123456789abcdef" * 4)))
    publish(document, tmp_path, ["html"], engine="embedded", time=0)
    shutil.rmtree(tmp_path / "figures")
    shutil.rmtree(tmp_path / "report.style")
    (frame := tmp_path / "frame.html").write_text(FRAME)
    log = tmp_path / "network.json"
    command = [CHROMIUM, *FLAGS, f"--user-data-dir={tmp_path / 'profile'}", f"--log-net-log={log}"]
    command += ["--enable-logging=stderr", "--dump-dom", frame.as_uri()]
    done = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120)

    seen = json.loads(html.unescape(re.search(r"<pre>(.*)</pre>", done.stdout)[1]))
    assert seen["overflow"] == 0
    assert len(seen["pictures"]) == 2
    assert min(seen["pictures"]) > 500
    assert seen["smallest"] > 13
    assert set(seen["contents"]) == set(seen["formulas"]) == {True}
    # The browser's own requests have no page as their initiator. One that the page's policy stopped is on the console.
    initiators = set(re.findall(r'"initiator":"([^"]*)"', log.read_text()))
    assert initiators <= {"not an origin"}
    assert "Content Security Policy" not in done.stderr
