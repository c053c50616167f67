"""Breaking a real run, and checking what it leaves. The tests try a few points; scripts/fault_drill.py tries many."""

import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil

from rmstcore.provenance.verification import Verifier
from tests.support import rmst
from tests.trial import CUTS, REGIONAL, SEQUENTIAL, contents, records, write_data, write_plan

CLOCK = {"SOURCE_DATE_EPOCH": "1750000000"}


def start(*arguments):
    command = [Path(sys.executable).with_name("rmst"), *map(str, arguments)]
    return subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        env=os.environ | CLOCK,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),  # as in a terminal
    )


class Drill:
    """A folder with a sealed cut, and a run that will replace it (its data were corrected) and add a second."""

    def __init__(self, folder, options=()):
        self.folder, self.options = folder, options
        self.plan = write_plan(folder, cuts=CUTS, analyses=[REGIONAL, SEQUENTIAL])
        rmst("run", self.plan, "--out", folder / "before", "--cut", "early", *options, env=CLOCK)
        write_data(folder / "trial.csv", records(seed=2))
        self.old = contents(folder / "before/early")
        reference = self.fresh(folder / "reference")
        began = time.perf_counter()
        rmst(*self.arguments(reference), env=CLOCK)
        self.seconds = time.perf_counter() - began
        self.expected = {cut["id"]: contents(reference / cut["id"]) for cut in CUTS}

    def arguments(self, out):
        return ["run", self.plan, "--out", out, *self.options]

    def fresh(self, out):
        shutil.rmtree(out, ignore_errors=True)
        return shutil.copytree(self.folder / "before", out)

    def stop(self, out, number, wait):
        """Send a signal to the command alone, once `wait(process)` returns. True if the run was still going."""
        with start(*self.arguments(out)) as process:
            wait(process)
            going = process.poll() is None
            jobs = psutil.Process(process.pid).children(recursive=True) if going else []
            process.send_signal(number)
            said = process.communicate()[0]
        assert "Traceback" not in said or "rmstcore" not in said, said  # Python's own start-up is not ours to quiet
        deadline = time.monotonic() + 20
        while any(map(_alive, jobs)):
            assert time.monotonic() < deadline, "a job outlived the command"
            time.sleep(0.05)
        return going

    def check_and_finish(self, out):
        """Each cut in place is whole, the folder verifies, and the same command finishes with the same bytes."""
        assert Verifier(out).verify().faults == []
        for cut, expected in self.expected.items():
            assert not (out / cut).exists() or contents(out / cut) in (expected, self.old)
        rmst(*self.arguments(out), env=CLOCK)
        assert {cut: contents(out / cut) for cut in self.expected} == self.expected
        assert contents(out / "_history/early/1") == self.old
        assert Verifier(out).verify().faults == []
        assert not (out / "_work").exists()

    def fill(self, disk, free):
        """Run on a small file system that has `free` bytes left. True if that was too little."""
        out = self.fresh(disk / "out")
        (disk / "ballast").write_bytes(bytes(max(shutil.disk_usage(disk).free - free, 0)))
        with start(*self.arguments(out)) as process:
            said = process.communicate()[0]
        assert "Traceback" not in said, said
        assert process.returncode == 0 or (process.returncode == 3 and "disk is full" in said), said
        (disk / "ballast").unlink()
        self.check_and_finish(out)
        return process.returncode != 0


def _alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def small_disk(folder):
    """Mount a 32 MB file system, if this user may."""
    folder.mkdir()
    command = ["mount", "-t", "tmpfs", "-o", "size=32m", "tmpfs", folder]
    return shutil.which("mount") and subprocess.run(command, capture_output=True).returncode == 0
