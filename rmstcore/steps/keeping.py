"""Which sealed cuts an upgrade leaves alone."""

from contextlib import suppress

from rmstcore.provenance.manifest import read_manifest
from rmstcore.provenance.store import Store
from rmstcore.results.folder import CutFolder
from rmstcore.results.records import Fingerprint, LockStatus


def why_protected(store: Store, cut: str, *, locked: bool) -> str:
    """Why other software alone does not replace this cut. Empty if it does."""
    if store.is_signed(cut):
        return "it is signed"
    if locked:
        return "the plan is locked"
    for later in store.trail.seals():
        with suppress(OSError, ValueError, KeyError, TypeError):  # a damaged cut protects no other
            if store.is_signed(later) and cut in CutFolder(store.root / later).run["earlier"]:
                return f"the signed cut '{later}' builds on it"
    return ""


def only_software_changed(
    old: CutFolder, stated: Fingerprint, earlier: dict[str, Fingerprint], lock: LockStatus | None
) -> bool:
    """Whether all that the user gave is as it was sealed: the `stated` parts, the earlier cuts' own, and the lock.

    The hashes of the earlier cuts and of the lock will not serve, because software goes into both.
    """
    sealed = read_manifest(old.root)["fingerprint"]
    if any(sealed.get(part, value) != value for part, value in stated.items()):
        return False
    for cut, now in earlier.items():
        then = old.earlier(cut).run["fingerprint"] if cut in old.run["earlier"] else {}
        if any(then.get(part) != now[part] for part in ("plan", "data")):
            return False
    return _entered(lock) == _entered(old.run["lock"])


def _entered(lock: LockStatus | None) -> list[str]:
    """What the user put into a lock, without what a version derives from it."""
    return [lock["time"], *(f"{one['time']} {one['reason']}" for one in lock["amendments"])] if lock else []
