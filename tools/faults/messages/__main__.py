"""Run many seeds of the fault simulation: python -m tools.faults.messages --seeds 10000

A failing seed replays exactly with `--first SEED --seeds 1`.
"""

import argparse
import sys
import time
import traceback
from collections import Counter

from tools.faults.messages.run import Run, Town


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--seeds", type=int, default=1000)
    options = parser.parse_args()
    town, endings, failures, began = Town(), Counter(), 0, time.process_time()
    for seed in range(options.first, options.first + options.seeds):
        run = Run(town, seed)
        try:
            run.play()
        except Exception as error:
            failures += 1
            print(f"seed {seed}: {error!r}" if options.seeds > 1 else traceback.format_exc(), flush=True)
        endings.update(str(ride.state) for ride in run.told.values())
    print(f"{options.seeds} seeds, {failures} failed, {time.process_time() - began:.0f} CPU s; rides: {dict(endings)}")
    sys.exit(1 if failures else 0)


if __name__ == "__main__":
    main()
