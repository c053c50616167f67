"""Sign-off: a statement of who, when and in what capacity, over the seals, signed and checked by OpenSSH."""

import shutil
import subprocess
import tempfile
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from rmstcore.errors import Refusal
from rmstcore.files import read_stored, write_json
from rmstcore.provenance.places import inside
from rmstcore.provenance.store import Store
from rmstcore.provenance.trail import Trail, TrailEntry, now

FORMAT = 1
NAMESPACE = "rmstcore"  # keeps a signature made for another purpose from passing as ours


def _ssh_keygen(*arguments: str | Path, content: bytes | None = b"") -> subprocess.CompletedProcess[bytes]:
    """With `content` None it has our standard input, and so asks for a passphrase at the terminal."""
    program = shutil.which("ssh-keygen")
    if not program:
        raise Refusal("Signatures need OpenSSH 8.2 or later, and there is no `ssh-keygen` on PATH. Install it.")
    return subprocess.run([program, "-Y", *arguments], input=content, capture_output=True)


def sign(store: Store, manifests: dict[str, str], key: Path, name: str, meaning: str) -> TrailEntry:
    """The statement names the trail's last entry, so the signature also covers the whole trail so far."""
    statement = {"format": FORMAT, "name": name, "meaning": meaning, "time": now(), "manifests": manifests}
    statement["trail"] = store.trail.entries[-1]["hash"]
    with tempfile.TemporaryDirectory() as scratch:
        draft = Path(scratch, "statement.json")
        write_json(draft, statement)
        done = _ssh_keygen("sign", "-n", NAMESPACE, "-f", key.absolute(), draft, content=None)
        if done.returncode:
            said = " ".join(done.stderr.decode(errors="replace").split())
            raise Refusal(
                f"OpenSSH could not sign with {key}: {said}\nGive the path of your private key as --key. "
                "If it has a passphrase, sign at a terminal, or add the key to ssh-agent."
            )
        signature = draft.with_name("statement.json.sig")
        return store.add_signature(draft, signature, name=name, meaning=meaning, manifests=manifests)


@dataclass(frozen=True)
class Signature:
    place: str
    statement: dict[str, Any]
    principal: str | None  # who the verifier's list says holds the key
    fault: str = ""
    retired: bool = False  # the list allowed its key at the time of signing, and does not today


def check(root: Path, trail: Trail, entry: TrailEntry, allowed: Path | None) -> Signature:
    """One signature whose files match the trail. Without a list of signers, only that it is well made."""
    place = min(entry["files"], key=len)
    path, signature = inside(root, place), inside(root, f"{place}.sig")
    statement, content = read_stored(path, FORMAT), path.read_bytes()
    covered = next((known for known in trail.entries if known["hash"] == statement["trail"]), None)
    if covered is None:
        return Signature(place, statement, None, "it was made over another audit trail")
    if not (allowed or shutil.which("ssh-keygen")):
        return Signature(place, statement, None)
    if _ssh_keygen("check-novalidate", "-n", NAMESPACE, "-s", signature, content=content).returncode:
        return Signature(place, statement, None, "the signature does not match the statement")
    if allowed is None:
        return Signature(place, statement, None)
    time = max(statement["time"], covered["time"])  # it cannot be older than what it signs
    then, today = (_principal(allowed, signature, content, moment) for moment in (time, None))
    if then is None:
        return Signature(place, statement, None, f"its key is not allowed by {allowed} at the time of signing, {time}")
    return Signature(place, statement, then, retired=today is None)


def _principal(allowed: Path, signature: Path, content: bytes, time: str | None) -> str | None:
    """Whose key made the signature, by the list as it applies at `time`, or today."""
    listed: list[str | Path] = ["-f", allowed.absolute(), "-s", signature.absolute()]
    if time:
        listed.append(f"-Overify-time={datetime.fromisoformat(time):%Y%m%d%H%M%S}Z")
    found = _ssh_keygen("find-principals", *listed)
    if time and found.returncode and b'"verify-time"' in found.stderr:  # this OpenSSH is too old to take the time
        return _principal(allowed, signature, content, None)
    for principal in found.stdout.decode(errors="replace").splitlines():
        if not _ssh_keygen("verify", *listed, "-n", NAMESPACE, "-I", principal, content=content).returncode:
            return principal
    return None
