"""Of the package's modules, pytest imports only those that have a doctest."""

from pathlib import Path

PACKAGE = Path(__file__).parent / "rmstcore"


def pytest_ignore_collect(collection_path):
    if collection_path.suffix == ".py" and collection_path.is_relative_to(PACKAGE):
        return b">>> " not in collection_path.read_bytes() or None
    return None
