"""Which files pytest imports, and in which order the tests run."""

from pathlib import Path

PACKAGE = Path(__file__).parent / "rmstcore"


def pytest_ignore_collect(collection_path):
    """Of the package's modules, only those that have a doctest."""
    if collection_path.suffix == ".py" and collection_path.is_relative_to(PACKAGE):
        return b">>> " not in collection_path.read_bytes() or None
    return None


def pytest_collection_modifyitems(items):
    """The tests that take a minute go first, so that no core is left with one at the end."""
    items.sort(key=lambda item: item.path.name not in ("test_docs.py", "test_installed.py", "test_qualify.py"))
