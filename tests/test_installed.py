"""The product as a stranger gets it: a wheel, in a new environment whose path has a space."""

import os
import re
import subprocess
import sys
import sysconfig
import zipfile

from scripts.make_demo_data import write
from tests.support import ROOT, rmst


def install(wheel, folder):
    """Only rmstcore is installed anew. Its dependencies are borrowed from this environment, which needs no network."""
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", folder], check=True)
    pip = [sys.executable, "-m", "pip", "--python", folder / "bin/python", "install", "-qq", "--no-deps", "--no-index"]
    subprocess.run([*pip, wheel], check=True)
    (next(folder.glob("lib/*/site-packages")) / "borrowed.pth").write_text(sysconfig.get_path("purelib"))

    def command(*arguments, **environment):
        clean = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"} | environment
        done = subprocess.run([folder / "bin/rmst", *arguments], cwd=folder, env=clean, capture_output=True)
        assert done.returncode == 0, (done.stdout + done.stderr).decode()
        return done.stdout.decode()

    return command


def test_a_package_of_the_demo_reproduces_elsewhere_to_the_byte(tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    sponsor = install(next(tmp_path.glob("*.whl")), tmp_path / "the sponsor")
    sponsor("init", "demo")
    said = sponsor("run", "demo/plan.yaml", "--out", "out", "--cores", "2", TZ="Asia/Tokyo", LC_ALL="C.UTF-8")
    assert "out/final/report.pdf" in said
    rmst("package", tmp_path / "the sponsor/out", "--out", tmp_path / "sent.zip")
    with zipfile.ZipFile(tmp_path / "sent.zip") as archive:
        archive.extractall(tmp_path / "received")
    with zipfile.ZipFile(next((tmp_path / "received").rglob("run.zip"))) as archive:
        archive.extractall(tmp_path / "run")
    (kept,) = (tmp_path / "run").rglob("*.whl")  # one, as the sponsor's wheel has the code of this checkout
    agency = install(kept, tmp_path / "the agency")
    assert "Verified" in agency("verify", tmp_path / "sent.zip")
    said = agency("reproduce", tmp_path / "received/m5", "--cores", "1", TZ="America/Lima", LC_ALL="C", PYTHONUTF8="0")
    assert int(re.search(r"^Reproduced: (\d+) same bytes\.$", said, re.MULTILINE)[1]) > 250


def test_the_demo_data_are_what_the_generator_makes(tmp_path):
    write(tmp_path)
    for name in ("simulated-adsl.csv", "simulated-adtte.csv"):
        assert (tmp_path / name).read_bytes() == (ROOT / "config/data" / name).read_bytes()
