"""The audit trail: `audit.jsonl`, in which each entry holds the hash of the one before.

A chain cannot show that its end was cut off, so `audit.head` names the last entry. That catches an accident, but not
someone who rewrites both files.
"""

import json
import os
import pwd
import socket
import time
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, TypedDict

from rmstcore.errors import NewerFormat
from rmstcore.files import digest, write_bytes

FORMAT = 1
TRAIL = "audit.jsonl"
HEAD = "audit.head"
LINE_ENDS = "changed in its line ends only, as by git's autocrlf"


class TrailEntry(TypedDict, total=False):
    """Every entry has the keys down to `hash`. The others go with its outcome, as docs/audit.md says."""

    format: int
    number: int
    time: str
    user: str
    host: str
    command: list[str]
    outcome: str
    previous: str | None
    hash: str
    message: str
    manifests: dict[str, str]
    files: dict[str, str]
    cut: str
    manifest: str
    staged: str
    replaces: Any  # None, or the earlier `manifest`, where it is `kept`, and any `damage` that was `found`
    because: list[str]
    reason: str
    lock: str | None
    looks: dict[str, str]
    dummy_arms: bool  # of a seal by a dry run
    wheel: dict[str, str]  # the place and SHA-256 of the wheel of the code that made the cut
    reproduces: str
    source_date_epoch: str
    name: str
    meaning: str


def iso_time(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def now() -> str:
    return iso_time(time.time())


def user() -> str:
    """The account that runs this process. The environment, which anyone can set, is only the fallback."""
    try:
        return pwd.getpwuid(os.getuid()).pw_name
    except KeyError:
        return os.environ.get("USER") or f"uid {os.getuid()}"


def chained(entry: Mapping[str, Any]) -> Any:
    """An entry, or a version of a lock, with its own hash."""
    content = {key: value for key, value in entry.items() if key != "hash"}
    return content | {"hash": digest(content)}


def _line(entry: Mapping[str, Any]) -> bytes:
    return json.dumps(entry).encode() + b"\n"


def _head(entry: TrailEntry) -> bytes:
    return _line({"format": FORMAT, "number": entry["number"], "hash": entry["hash"]})


def _intact(line: bytes) -> TrailEntry | None:
    try:
        entry = json.loads(line)
        if not (isinstance(entry["number"], int) and _line(chained(entry)) == line):
            return None
    except (ValueError, TypeError, KeyError, RecursionError):
        return None
    if entry.get("format") != FORMAT:
        raise NewerFormat(TRAIL, entry.get("format"))
    return entry


@dataclass
class Trail:
    folder: Path
    entries: list[TrailEntry]  # those that are intact
    faults: list[str]

    @classmethod
    def read(cls, folder: Path) -> "Trail":
        found = {name: _content(folder / name) for name in (TRAIL, HEAD)}
        trail, head = (content.replace(b"\r\n", b"\n") for content in found.values())
        lines = [_intact(line) for line in trail.splitlines(keepends=True)]
        entries = sorted((entry for entry in lines if entry), key=lambda entry: entry["number"])
        faults = _chain_faults(lines) + _head_faults(lines, head)
        faults = faults or [f"{name}: {LINE_ENDS}" for name, content in found.items() if b"\r\n" in content]
        return cls(folder, entries, faults)

    def append(self, command: list[str], outcome: str, **details: Any) -> TrailEntry:
        """Add an entry, or on a full disk or Ctrl-C leave the trail as it was."""
        last: Any = self.entries[-1] if self.entries else {"number": 0, "hash": None}
        if self.entries and _content(self.folder / HEAD) != _head(last):
            write_bytes(self.folder / HEAD, _head(last))
        who = {"time": now(), "user": user(), "host": socket.gethostname(), "command": command}
        content = {"format": FORMAT, "number": last["number"] + 1, **who, "outcome": outcome, **details}
        entry: TrailEntry = chained(content | {"previous": last["hash"]})
        with (self.folder / TRAIL).open("ab", buffering=0) as file:
            size, count = file.tell(), len(self.entries)
            try:
                rest = _line(entry)
                while rest:
                    rest = rest[file.write(rest) :]
                os.fsync(file.fileno())
                self.entries.append(entry)
            except BaseException:
                file.truncate(size)
                del self.entries[count:]
                raise
        write_bytes(self.folder / HEAD, _head(entry))
        return entry

    def having(self, outcome: str) -> list[TrailEntry]:
        return [entry for entry in self.entries if entry["outcome"] == outcome]

    def seals(self) -> dict[str, TrailEntry]:
        """The newest seal of each cut."""
        return {entry["cut"]: entry for entry in self.having("sealed")}


def _content(path: Path) -> bytes:
    return path.read_bytes() if path.is_file() and not path.is_symlink() else b""


def _chain_faults(lines: list[TrailEntry | None]) -> list[str]:
    faults = []
    numbered: dict[int, TrailEntry] = {}
    edited = set()
    before = 0
    for at, entry in enumerate(lines, 1):
        if entry is None:
            before += 1
            edited.add(before)
            faults.append(f"{TRAIL}: entry {before} (line {at}) was edited")
            continue
        number = entry["number"]
        if number in numbered:
            faults.append(f"{TRAIL}: entry {number} appears twice (line {at})")
        elif number < before:
            faults.append(f"{TRAIL}: entries were reordered: entry {number} (line {at}) comes after entry {before}")
        numbered[number], before = entry, number
    before = 0
    for number in sorted(numbered.keys() | edited):
        if number > before + 1:
            faults.append(_removed(before + 1, number - 1))
        elif number in numbered and before in numbered and numbered[number]["previous"] != numbered[before]["hash"]:
            faults.append(f"{TRAIL}: entry {before} was edited, for entry {number} holds another hash of it")
        before = number
    return faults


def _head_faults(lines: list[TrailEntry | None], head: bytes) -> list[str]:
    # A run that is killed between its two writes leaves the head one entry behind.
    newest = sorted((entry for entry in lines if entry), key=lambda entry: entry["number"])[-2:]
    if head in [_head(entry) for entry in newest] or (not head and len(lines) <= 1):
        return []
    if not head:
        return [f"{HEAD}: missing"]
    try:
        number, last = int(json.loads(head)["number"]), newest[-1]["number"] if newest else 0
    except (ValueError, TypeError, KeyError, OverflowError):
        return [f"{HEAD}: changed"]
    if lines and lines[-1] is None:
        return []  # already named as edited
    if number > last:
        return [_removed(last + 1, number) + f", or {HEAD} was changed"]
    return [f"{HEAD}: changed, or entry {number} of {TRAIL} was edited, or entries were added"]


def _removed(first: int, last: int) -> str:
    return f"{TRAIL}: " + (f"entry {first} was removed" if first == last else f"entries {first} to {last} were removed")
