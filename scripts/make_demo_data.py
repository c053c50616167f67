"""Write the demo's data: a simulated multi-regional trial in ADaM shape. No real patient is in it.

    python scripts/make_demo_data.py config/data

The drug works better in younger patients, and the regions enrol different ages. So the regions' crude effects differ,
although the drug works alike everywhere: the situation that weighting to a common population is for.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

SEED = 306
STUDY = "DEMO-301"
FIRST_ENTRY = np.datetime64("2021-01-04")
ACCRUAL_DAYS = 760
LAST_DAY = np.datetime64("2024-12-31")
# Subjects, mean age, and the share with ECOG 1.
REGIONS = {
    "Asia-Pacific": (260, 58, 0.38),
    "Europe": (420, 63, 0.45),
    "Latin America": (200, 60, 0.55),
    "North America": (320, 66, 0.42),
}


def subjects(rng: np.random.Generator) -> pd.DataFrame:
    sizes, mean_age, ecog_share = zip(*REGIONS.values(), strict=True)
    n = sum(sizes)
    adsl = pd.DataFrame(
        {
            "REGION1": np.repeat(list(REGIONS), sizes),
            "AGE": np.clip(np.rint(rng.normal(np.repeat(mean_age, sizes), 9)), 25, 88).astype(int),
            "SEX": np.where(rng.random(n) < 0.44, "F", "M"),
            "ECOGBL": (rng.random(n) < np.repeat(ecog_share, sizes)).astype(int),
            "TRT01P": np.where(np.arange(n) % 2 == 0, "Drug", "Placebo"),
            "RANDDT": FIRST_ENTRY + rng.integers(0, ACCRUAL_DAYS, n),
            "ITTFL": np.where(rng.random(n) < 0.995, "Y", "N"),
        }
    )
    adsl = adsl.sort_values("RANDDT", kind="stable", ignore_index=True)
    adsl.insert(0, "USUBJID", [f"SIM-{number:04d}" for number in range(1, n + 1)])
    adsl.insert(0, "STUDYID", STUDY)
    return adsl


def times_to_event(adsl: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    n, decades = len(adsl), (adsl["AGE"].to_numpy() - 62) / 10
    drug = (adsl["TRT01P"] == "Drug").to_numpy()
    risk = np.exp(0.2 * decades + 0.45 * adsl["ECOGBL"].to_numpy() + drug * (-0.3 + 0.25 * decades))
    death = np.ceil(1000 * (rng.exponential(size=n) / risk) ** (1 / 1.2))
    progression = np.minimum(death, np.ceil(600 * rng.exponential(size=n) / risk))
    lost = np.ceil(rng.exponential(9000, n))
    entry = adsl["RANDDT"].to_numpy().astype("datetime64[D]")
    followed = np.minimum(lost, (LAST_DAY - entry).astype(int) + 1)
    parts = []
    for code, day in (("OS", death), ("PFS", progression)):
        days = np.minimum(day, followed).astype(int)
        columns = {"TRTP": adsl["TRT01P"], "PARAMCD": code, "STARTDT": entry, "ADT": entry + days - 1, "AVAL": days}
        censoring = np.select([day <= followed, followed < lost], [0, 1], 2)  # 1: end of study; 2: lost to follow-up
        parts.append(adsl[["USUBJID"]].assign(**columns, CNSR=censoring))
    return pd.concat(parts).sort_values(["USUBJID", "PARAMCD"])


def write(folder: Path) -> None:
    rng = np.random.default_rng(SEED)
    adsl = subjects(rng)
    for name, table in (("adsl", adsl), ("adtte", times_to_event(adsl, rng))):
        table.to_csv(folder / f"simulated-{name}.csv", index=False, lineterminator="\n")


if __name__ == "__main__":
    write(Path(sys.argv[1]))
