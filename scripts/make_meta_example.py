"""Write the simulated patients of config/meta.yaml: python scripts/make_meta_example.py"""

from pathlib import Path

import numpy as np

from rmstcore.statistics.simulation.trials import Scenario

PATH = Path(__file__).resolve().parents[1] / "config" / "data" / "simulated-trials.csv"
SCENARIO = Scenario(trials=8, patients=200, beta=-0.3, sigma2=0.1, tau2=0.1)


def text() -> str:
    data = SCENARIO.draw(np.random.default_rng(2016))
    patients = zip(data.trial, data.experimental, data.time, data.event, strict=True)
    lines = [
        f"SIM-{trial + 1},{'Drug' if experimental else 'Placebo'},{time:.3f},{int(event)}\n"
        for trial, experimental, time, event in patients
    ]
    return "trial,arm,years,died\n" + "".join(lines)


if __name__ == "__main__":
    PATH.write_bytes(text().encode())
