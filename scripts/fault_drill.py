"""Kill, interrupt and starve real runs at many points, and count those that recover. The full disk needs root.

python -m scripts.fault_drill [POINTS]
"""

import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.faults import Drill, small_disk


def main(points: int) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        drill = Drill(folder)
        shares = [(at + 0.5) / points for at in range(points)]
        for number in (signal.SIGKILL, signal.SIGINT):
            stopped = 0
            for share in shares:
                out = drill.fresh(folder / "out")
                stopped += drill.stop(out, number, lambda _, share=share: time.sleep(share * drill.seconds))
                drill.check_and_finish(out)
            print(f"{number.name}: {stopped} of {points} runs were stopped under way; all recovered", flush=True)
        if not small_disk(folder / "disk"):
            sys.exit("The full disk was not tried: this user cannot mount a file system.")
        try:
            needed = sum(path.stat().st_blocks * 512 for path in (folder / "reference").glob("[!_]*/**/*"))
            full = sum(drill.fill(folder / "disk", int(share * needed)) for share in [0, *shares[1:]])
        finally:
            subprocess.run(["umount", folder / "disk"], check=True)
        print(f"Full disk: {full} of {points} runs ran out of space; all recovered")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 12)
