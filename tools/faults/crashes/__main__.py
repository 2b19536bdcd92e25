"""python -m tools.faults.crashes --broker mosquitto --database postgresql"""

import argparse
import json
import logging
import shutil
import sys
import tempfile
from dataclasses import fields
from pathlib import Path

from tests.brokers import BROKERS
from tests.databases import DATABASES
from tools.faults import crashes
from tools.faults.crashes.run import Trial, run

parser = argparse.ArgumentParser(description=crashes.__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter)
parser.add_argument("--broker", choices=BROKERS, default=BROKERS[0], help="which broker")
parser.add_argument("--database", choices=DATABASES, default=DATABASES[0], help="which database")
_HELP = {
    "bookings": "go on until this many are accepted",
    "kills": "in all, shared evenly by the broker and the three services",
    "vehicles": "the size of the fleet",
    "speed": "times real time",
    "seed": "decides the riders, and the order of the kills",
    "limit_s": "give up after this long",
}
for field in fields(Trial):
    if field.name in _HELP:
        flag = f"--{field.name.replace('_', '-')}"
        parser.add_argument(flag, type=field.type, default=field.default, help=_HELP[field.name])
trial = Trial(**vars(parser.parse_args()))

logging.basicConfig(level=logging.ERROR)  # each vehicle would tell of each lost broker
folder = Path(tempfile.mkdtemp(prefix="firstmile-crashes-"))
print(f"The services' log and data are in {folder}, and stay there if the run fails.", file=sys.stderr)
result = run(trial, folder)
print(json.dumps(result, indent=2))
if result["faults"]:
    sys.exit(1)
shutil.rmtree(folder)
