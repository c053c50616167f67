from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def shared():
    """Outside reference data, which is not ours to ship."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the outside reference data are not beside this checkout")
    return folder
