"""Cheapest insertion, in the paper's notation."""

from firstmile.model.plan import Plan
from firstmile.solver.paper.model import PaperSnapshot
from firstmile.solver.routing import complete


def insert(snapshot: PaperSnapshot, start: Plan | None = None) -> Plan:
    return snapshot.paper_plan(complete.insert(snapshot.general(), start and snapshot.general_plan(start)))
