"""Cheapest insertion, never revisited: the first answer to a booking, and the baseline for the search."""

from firstmile.solver.encoding import Encoding
from firstmile.solver.genetic.model import new_draft
from firstmile.solver.genetic.recreate import complete
from firstmile.solver.plan import Plan
from firstmile.solver.snapshot import Snapshot


def insert(snapshot: Snapshot, start: Plan | None = None) -> Plan:
    """Give each rider who is on no route of `start` the cheapest feasible place, on a next trip if need be.

    Promised riders go first, earliest first, and then the others as listed. Stops already planned keep their order,
    and a route that breaks a rule gets no one.
    """
    encoding = Encoding(snapshot)
    genes = encoding.encode(start)
    complete(encoding.problem, new_draft(encoding.problem, genes.shape[1], 0), genes, False)
    return encoding.decode(genes)
