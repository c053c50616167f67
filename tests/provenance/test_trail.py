import json

import pytest

from rmstcore.errors import Refusal
from rmstcore.provenance.store import Store
from rmstcore.provenance.trail import Trail, chained
from rmstcore.steps.signals import Signal, raise_first


@pytest.fixture
def lines(tmp_path):
    trail = Trail.read(tmp_path)
    for number in range(5):
        trail.append(["rmst", str(number)], "done")
    assert not Trail.read(tmp_path).faults
    return (tmp_path / "audit.jsonl").read_text().splitlines(keepends=True)


def faults(folder, lines):
    (folder / "audit.jsonl").write_text("".join(lines))
    return "\n".join(Trail.read(folder).faults)


@pytest.mark.parametrize("at", range(5))
def test_an_edited_entry_is_named(tmp_path, lines, at):
    lines[at] = lines[at].replace("done", "refused")
    assert faults(tmp_path, lines) == f"audit.jsonl: entry {at + 1} (line {at + 1}) was edited"


@pytest.mark.parametrize("at", range(5))
def test_an_entry_that_was_edited_and_hashed_again_is_named(tmp_path, lines, at):
    lines[at] = json.dumps(chained(json.loads(lines[at]) | {"user": "another"})) + "\n"
    assert f"entry {at + 1}" in faults(tmp_path, lines)


@pytest.mark.parametrize("at", range(5))
def test_a_removed_entry_is_named(tmp_path, lines, at):
    del lines[at]
    assert f"entry {at + 1} was removed" in faults(tmp_path, lines)


@pytest.mark.parametrize("at", range(4))
def test_reordered_entries_are_named(tmp_path, lines, at):
    lines[at : at + 2] = lines[at + 1], lines[at]
    assert f"reordered: entry {at + 1} " in faults(tmp_path, lines)


def test_a_head_one_behind_is_what_a_killed_run_leaves(tmp_path, lines):
    head = (tmp_path / "audit.head").read_bytes()
    Trail.read(tmp_path).append(["rmst"], "started")
    (tmp_path / "audit.head").write_bytes(head)
    assert not Trail.read(tmp_path).faults
    (tmp_path / "audit.head").unlink()
    assert Trail.read(tmp_path).faults == ["audit.head: missing"]


def test_nothing_is_added_to_a_damaged_trail(tmp_path, lines):
    faults(tmp_path, lines[1:])
    with pytest.raises(Refusal, match="entry 1 was removed"):
        Store(tmp_path, ["rmst"])


def test_a_newer_format_asks_for_an_upgrade(tmp_path, lines):
    with pytest.raises(Refusal, match="Upgrade"):
        faults(tmp_path, [json.dumps(chained(json.loads(lines[0]) | {"format": 2})) + "\n"])


def test_ctrl_c_while_an_entry_is_written_leaves_a_whole_trail(tmp_path, lines, monkeypatch):
    def interrupted(_):
        monkeypatch.undo()
        raise KeyboardInterrupt

    monkeypatch.setattr("os.fsync", interrupted)
    with pytest.raises(KeyboardInterrupt), Store(tmp_path, ["rmst"]) as store, store.recording():
        store.record("started")
    trail = Trail.read(tmp_path)
    assert (trail.faults, trail.entries[-1]["outcome"]) == ([], "interrupted")


@pytest.mark.parametrize("rule", ["validate", "estimate", "pool", None])
def test_no_words_of_a_job_or_a_library_enter_the_trail(tmp_path, rule):
    said = "Placebo has the last time 541"
    with pytest.raises(ValueError, match=said), Store(tmp_path, ["rmst"]) as store, store.recording():
        raise_first([Signal("final", rule, "refused", said)] if rule else [], tmp_path)
        raise ValueError(said)
    message = Trail.read(tmp_path).entries[-1]["message"]
    assert "Placebo" not in message
    assert ("'final'" if rule else "ValueError") in message
