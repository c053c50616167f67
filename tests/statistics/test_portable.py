import os
import platform
import subprocess
import sys

import numpy as np
import pytest

from rmstcore.provenance.comparison import DIFFERENT, compare_cuts, likeness
from rmstcore.statistics import portable
from tests.processors import meta_band, one_trial_band
from tests.support import ROOT


def test_the_factor_is_choleskys():
    rows = np.random.default_rng(0).normal(size=(30, 12))
    assert portable.cholesky(rows.T @ rows) == pytest.approx(np.linalg.cholesky(rows.T @ rows), abs=1e-13)
    with pytest.raises(np.linalg.LinAlgError):
        portable.cholesky(np.array([[1.0, 2], [2, 1]]))


@pytest.mark.parametrize("band", [one_trial_band, meta_band])
def test_a_band_is_that_of_native_arithmetic_but_for_its_rounding(band):
    with portable.native():
        then = band(1)
    assert band(1) == pytest.approx(then, abs=1e-5, nan_ok=True)
    assert not np.array_equal(band(1), then, equal_nan=True)


@pytest.mark.skipif(platform.machine() != "x86_64", reason="it imitates an older x86 processor")
def test_sixty_trials_and_each_kind_come_out_the_same_on_an_older_processor(tmp_path):
    newest = {name: value for name, value in os.environ.items() if name != "OPENBLAS_CORETYPE"}
    vectors = " ".join(np.show_config(mode="dicts")["SIMD Extensions"].get("found", []))
    oldest = newest | {"OPENBLAS_CORETYPE": "Nehalem", "NPY_DISABLE_CPU_FEATURES": vectors}
    new, old = tmp_path / "new", tmp_path / "old"
    for folder, setting in ((new, newest), (old, oldest)):
        command = [sys.executable, "-m", "tests.processors", folder]
        subprocess.run(command, check=True, cwd=ROOT, env=setting | {"OPENBLAS_NUM_THREADS": "1"})
    found = compare_cuts(new / "out/late", old / "out/late", other_software=False)
    found |= {name: likeness(new / name, old / name) for name in ("one_trial_band.csv", "meta_band.csv")}
    assert {"weights/regions/weights.csv", "pooled/watch/state.json", "pooled/trials/rows.csv"} < found.keys()
    assert {name: one for name, one in found.items() if one.verdict == DIFFERENT} == {}
