import signal
import subprocess

import pytest

from tests.faults import Drill, small_disk, start
from tests.support import rmst
from tests.trial import entries


def until(words):
    def wait(process):
        assert any(words in line for line in process.stdout)

    return wait


@pytest.fixture(scope="module")
def drill(tmp_path_factory):
    return Drill(tmp_path_factory.mktemp("drill"), ["--no-report"])


@pytest.mark.parametrize(("number", "moment"), [(signal.SIGKILL, "early: estimate"), (signal.SIGINT, "validate")])
def test_a_stopped_run_is_finished_by_the_same_command(drill, tmp_path, number, moment):
    out = drill.fresh(tmp_path / "out")
    assert drill.stop(out, number, until(moment))
    assert entries(out)[-1]["outcome"] == ("started" if number == signal.SIGKILL else "interrupted")
    drill.check_and_finish(out)


def test_a_second_run_is_told_that_one_is_under_way(drill, tmp_path):
    out = drill.fresh(tmp_path / "out")
    with start(*drill.arguments(out)) as first:
        until("computing")(first)
        first.send_signal(signal.SIGSTOP)
        try:
            assert "under way" in rmst(*drill.arguments(out), status=2)
        finally:
            first.send_signal(signal.SIGCONT)
        first.communicate()
    assert first.returncode == 0


def test_a_full_disk_harms_nothing(drill, tmp_path):
    if not small_disk(tmp_path / "disk"):
        pytest.skip("this user cannot mount a small file system")
    try:
        assert drill.fill(tmp_path / "disk", 150_000)
    finally:
        subprocess.run(["umount", tmp_path / "disk"], check=True)
