"""Sign-off: a statement of who, when and in what capacity, over the seals, signed and checked by OpenSSH."""

import shutil
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rmstcore.errors import Refusal
from rmstcore.files import read_stored, write_json
from rmstcore.provenance.places import inside
from rmstcore.provenance.store import Store
from rmstcore.provenance.trail import Trail, TrailEntry, now

FORMAT = 1
NAMESPACE = "rmstcore"  # keeps a signature made for another purpose from passing as ours


def _ssh_keygen(*arguments: str | Path, content: bytes = b"") -> subprocess.CompletedProcess[bytes]:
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
        done = _ssh_keygen("sign", "-n", NAMESPACE, "-f", key.absolute(), draft)
        if done.returncode:
            said = " ".join(done.stderr.decode(errors="replace").split())
            raise Refusal(f"OpenSSH could not sign with {key}: {said}\nGive the path of your private key as --key.")
        signature = draft.with_name("statement.json.sig")
        return store.add_signature(draft, signature, name=name, meaning=meaning, manifests=manifests)


@dataclass(frozen=True)
class Signature:
    place: str
    statement: dict[str, Any]
    principal: str | None  # who the verifier's list says holds the key
    fault: str = ""


def check(root: Path, trail: Trail, entry: TrailEntry, allowed: Path | None) -> Signature:
    """One signature whose files match the trail. Without a list of signers, only that it is well made."""
    place = min(entry["files"], key=len)
    path, signature = inside(root, place), inside(root, f"{place}.sig")
    statement, content = read_stored(path, FORMAT), path.read_bytes()
    if statement["trail"] not in [known["hash"] for known in trail.entries]:
        return Signature(place, statement, None, "it was made over another audit trail")
    if not (allowed or shutil.which("ssh-keygen")):
        return Signature(place, statement, None)
    if _ssh_keygen("check-novalidate", "-n", NAMESPACE, "-s", signature, content=content).returncode:
        return Signature(place, statement, None, "the signature does not match the statement")
    if allowed is None:
        return Signature(place, statement, None)
    listed = ("-f", allowed.absolute(), "-s", signature.absolute())
    for principal in _ssh_keygen("find-principals", *listed).stdout.decode(errors="replace").splitlines():
        if not _ssh_keygen("verify", *listed, "-n", NAMESPACE, "-I", principal, content=content).returncode:
            return Signature(place, statement, principal)
    return Signature(place, statement, None, f"its key is not allowed by {allowed}")
