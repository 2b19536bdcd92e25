"""What `firstmile solve` makes of a snapshot."""

import copy
import json
from functools import reduce
from operator import getitem

from tests.release.commands import attempt, firstmile
from tests.release.recordings import leaves

_ITS_OWN_WORK = ("generations", "solve_s")


def best_plan(file):
    """The snapshot is so small that any sound search finds its optimum."""
    answer = json.loads(firstmile("solve", file, "--iterations", 20, "--threads", 1, "--json"))
    return {key: value for key, value in answer.items() if key not in _ITS_OWN_WORK}


def fields_read(snapshot, folder):
    """Unknown fields are ignored, so a field is being read if nonsense in it is refused."""
    paths = {path[:end] for path, _ in leaves(snapshot) for end, key in enumerate(path, 1) if isinstance(key, str)}
    read = set()
    for *above, key in paths:
        spoilt = copy.deepcopy(snapshot)
        reduce(getitem, above, spoilt)[key] = [[["nonsense"]]]
        (folder / "spoilt.json").write_text(json.dumps(spoilt))
        if attempt("solve", folder / "spoilt.json", "--method", "insertion").status == 2:
            read.add(".".join(map(str, (*above, key))))
    return read
