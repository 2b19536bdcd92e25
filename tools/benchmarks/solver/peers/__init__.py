"""Other solvers, each run as a process of its own, since they need other versions of our libraries."""

import json
import os
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from firstmile.model.plan import Plan

ROOT = Path(__file__).parents[4]

# As we have two cores, so has each peer: VROOM for its two threads, the others for two runs of which the better counts.
RUNS = {
    "VROOM": ("with_vroom", [[]]),
    "PyVRP": ("with_pyvrp", [["--model", "required"], ["--model", "prizes"]]),
    "OR-Tools": ("with_ortools", [["--model", "finish"], ["--model", "pairs"]]),
}


def run_peer(name, python, seconds, *arguments):
    """Its plans, and the seconds that it took."""
    module, runs = RUNS[name]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, (ROOT, ROOT / "services")))}

    def run(flags):
        command = [python, "-m", f"{__name__}.{module}", str(seconds), *map(str, arguments), *flags]
        answer = json.loads(subprocess.check_output(command, env=environment))
        return Plan({name: tuple(route) for name, route in answer["routes"].items()}, tuple(answer["unserved"]))

    began = time.monotonic()
    with ThreadPoolExecutor() as threads:
        return list(threads.map(run, runs)), time.monotonic() - began


def print_plan(rides, routes):
    served = {stop.lstrip("+-") for route in routes.values() for stop in route}
    print(json.dumps({"routes": routes, "unserved": [ride.id for ride in rides if ride.id not in served]}))
