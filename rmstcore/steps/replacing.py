"""Whether a sealed cut or study must be made again, and whether it may be."""

from rmstcore.errors import Refusal
from rmstcore.provenance.manifest import in_words, read_manifest
from rmstcore.provenance.store import Store


def why_outdated(store: Store, name: str, fingerprint: dict[str, str], *, force: bool) -> list[str]:
    """Empty if the sealed version will do. A fingerprint has more parts with a report than without."""
    if faults := store.faults(name):
        return in_words(faults)[:3]
    sealed = read_manifest(store.root / name)["fingerprint"]
    because = [f"{part} changed" for part, value in fingerprint.items() if sealed.get(part, value) != value]
    if fingerprint.keys() - sealed.keys():
        because.append("it has no report")
    return because or (["forced"] if force else [])


def require_reason(store: Store, name: str, because: list[str], reason: str, *, locked: bool = False) -> None:
    if because and not reason and (locked or store.is_signed(name)):
        raise Refusal(
            f"This run would replace '{name}' ({'; '.join(because)}), and "
            f"{'the plan is locked' if locked else 'it is signed'}.\n"
            'Say why with --reason "...". The earlier version will be kept.'
        )
