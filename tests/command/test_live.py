import sys
from types import SimpleNamespace

import pytest

from rmstcore.command import progress
from rmstcore.command.live import LiveLine
from rmstcore.steps.launch import LOG
from rmstcore.steps.signals import attempt

ERASE = "\r\x1b[K"
PLANNED = "Job stats:\njob      count\nreplicate    40\ntotal        40\n"


def test_the_time_left_follows_the_pace_of_the_jobs(tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    log, now = tmp_path / LOG, [0.0]
    line = LiveLine(log, lambda: now[0])

    def at(seconds, said=""):
        now[0] = seconds
        with log.open("a") as file:
            file.write(said)
        line.draw()
        return capsys.readouterr().out.removeprefix(ERASE)

    assert at(1) == "1 s so far"
    assert at(10, PLANNED) == "[----------------] 0/40 jobs, 10 s so far"
    assert at(10, "1 of 4") == ""  # nothing has changed, and half a line is not read
    assert at(130, "0 steps (3%) done\n").endswith("1/40 jobs, 2 min so far, about 1 h 18 min left")
    assert at(190, "30 of 40 steps (75%) done\n") == "[############----] 30/40 jobs, 3 min so far, about 60 s left"
    assert at(220).endswith("about 30 s left")
    assert at(280).endswith("about 90 s left")  # overdue, and so forecast again
    line.note("a long name " * 9)
    assert len(at(281)) == 79
    assert "left" not in at(290, "40 of 40 steps (100%) done\n")


@pytest.mark.parametrize(("terminal", "name"), [(True, "xterm"), (True, "dumb"), (False, "xterm")])
def test_only_a_terminal_gets_the_live_line_and_it_is_erased(terminal, name, tmp_path, capsys, monkeypatch):
    def launch(work, cores, extra, lock, tick):
        (work / LOG).write_text(PLANNED)
        attempt(work, "final", "pool", lambda: None)
        tick()
        raise KeyboardInterrupt

    monkeypatch.setattr(progress, "launch", launch)
    monkeypatch.setattr(sys.stdout, "isatty", lambda: terminal)
    monkeypatch.setenv("TERM", name)
    monkeypatch.setenv("COLUMNS", "80")
    store = SimpleNamespace(record=lambda outcome: None, lock=SimpleNamespace(fileno=int))
    with pytest.raises(KeyboardInterrupt):
        progress.run_workflow(SimpleNamespace(store=store, work=tmp_path), 1, [])
    said = capsys.readouterr().out
    if terminal and name != "dumb":
        assert "0/40 jobs" in said and said.endswith(f"final: pool done{ERASE}") and "\n" not in said
    else:
        assert said == "final: pool done\n"
