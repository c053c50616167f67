import shutil

import pytest

from tests.support import analyse
from tests.trial import CUTS, REGIONAL, SEQUENTIAL, TWO_ARM, write_plan


@pytest.fixture(scope="session")
def reported(tmp_path_factory):
    """Two cuts with reports, which no test may change."""
    folder = tmp_path_factory.mktemp("reported")
    analyses = [TWO_ARM, SEQUENTIAL, REGIONAL | {"cuts": ["late"]}]
    analyse(write_plan(folder, cuts=CUTS, analyses=analyses), folder / "out", report=True)
    return folder / "out"


@pytest.fixture
def out(reported, tmp_path):
    return shutil.copytree(reported, tmp_path / "moved")
