"""Write the simulated trial of the examples of dropout and competing risks. No real patient is in it.

    python scripts/make_reasons_example.py config/data/simulated-reasons.csv

The drug prevents cardiac death, has no effect on other deaths, and makes more subjects withdraw.
"""

import sys

import numpy as np
import pandas as pd

SEED, SUBJECTS = 3, 700
FIRST_ENTRY, ACCRUAL_DAYS, LAST_DAY = np.datetime64("2021-01-04"), 540, np.datetime64("2024-12-31")


def trial() -> pd.DataFrame:
    rng = np.random.default_rng(SEED)
    drug, age = np.arange(SUBJECTS) % 2 == 0, np.rint(rng.normal(70, 8, SUBJECTS)).astype(int)
    entry = FIRST_ENTRY + np.sort(rng.integers(0, ACCRUAL_DAYS, SUBJECTS))
    means = {
        "Cardiac death": 1500 * np.exp(0.6 * drug - 0.03 * (age - 70)),
        "Other death": 4500 * np.exp(-0.06 * (age - 70)),
        "Withdrew consent": np.where(drug, 4000, 8000),
        "Lost to follow-up": np.full(SUBJECTS, 12000),
    }
    days = {name: np.ceil(rng.exponential(mean)) for name, mean in means.items()}
    ends = pd.DataFrame(days | {"End of study": (LAST_DAY - entry).astype(int) + 1})
    first, outcome = ends.min(axis=1).to_numpy(int), ends.idxmin(axis=1)
    return pd.DataFrame(
        {
            "USUBJID": [f"SIM-{number:03d}" for number in range(1, SUBJECTS + 1)],
            "TRTP": np.where(drug, "Drug", "Placebo"),
            "AGE": age,
            "STARTDT": entry,
            "AVAL": first,
            "CNSR": (outcome != "Cardiac death").astype(int),
            "EVNTDESC": outcome,
        }
    )


if __name__ == "__main__":
    trial().to_csv(sys.argv[1], index=False, lineterminator="\n")
