"""Run the benchmarks, or those named, and print a Markdown table."""

import importlib
import pkgutil
import sys
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks.harness import Ratio


def line(ratio: Ratio) -> str:
    target = ""
    if ratio.at_most is not None:
        target = f"{ratio.at_most:.3g}" + ("" if ratio.value <= ratio.at_most else " (missed)")
    ours, baseline = (f"{value:.3g} {ratio.unit}" for value in (ratio.ours, ratio.baseline))
    return f"| {ratio.what} | {ours} | {ratio.against} | {baseline} | {ratio.value:.3g} | {target} |"


def main() -> None:
    found = [module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)])]
    print("| Work | Ours | Baseline | Its cost | Ratio | Target, at most |\n|---|--:|---|--:|--:|--:|")
    for name in sys.argv[1:] or [name for name in found if name not in ("harness", "__main__")]:
        module = importlib.import_module(f"benchmarks.{name}")
        with threadpool_limits(1):
            for ratio in module.measure():
                print(line(ratio), flush=True)


if __name__ == "__main__":
    main()
