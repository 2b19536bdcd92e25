"""Snapshots with their best known plans, and how a plan compares."""

import json
from dataclasses import dataclass
from pathlib import Path
from statistics import mean

from firstmile.solver.checker import Score, check
from firstmile.solver.snapshot import Snapshot
from firstmile.solver.snapshot_file import read_snapshot

CORE_RIDERS = 200  # larger cases get more time, and are reported on their own


@dataclass
class Case:
    name: str
    path: Path
    snapshot: Snapshot
    best: tuple[int, int, int] | None  # the rank in reference.json, or else the best of this run
    has_reference: bool

    @property
    def is_core(self):
        return len(self.snapshot.riders) <= CORE_RIDERS

    def score(self, plan):
        """Every plan goes through the plain checker."""
        score = check(self.snapshot, plan)
        if score.violations:
            raise SystemExit(f"{self.name}: a plan breaks a rule: {score.violations[0]}")
        if not self.has_reference:
            self.best = min(self.best or score.rank, score.rank)
        return score

    def gap(self, score: Score):
        """The excess over the best travel time, or None for a plan that is short: it serves fewer than the best."""
        if score.rank[:2] > self.best[:2]:
            return None
        if score.rank[:2] < self.best[:2]:
            return 0.0  # it serves more people, so its travel time says nothing
        return score.cost_s / self.best[2] - 1 if self.best[2] else 0.0


def read_cases(folder, only=None):
    listed = folder / "reference.json"
    references = json.loads(listed.read_text()) if listed.exists() else {}
    cases = []
    for path in sorted([*folder.glob("*.json"), *folder.glob("*.json.gz")]):
        name = path.name.removesuffix(".gz").removesuffix(".json")
        if path != listed and (not only or name.startswith(tuple(only))):
            known = references.get(name)
            best = (0, known["unserved_people"], known["total_travel_s"]) if known else None
            cases.append(Case(name, path, read_snapshot(path), best, known is not None))
    if not cases:
        raise SystemExit(f"{folder}: no snapshots")
    return sorted(cases, key=lambda case: len(case.snapshot.riders))


def summary(gaps):
    """How many plans were short, and the mean and worst gap of the rest."""
    rest = [gap for gap in gaps if gap is not None]
    return [
        f"{len(gaps) - len(rest)} of {len(gaps)}",
        *([f"{mean(rest):.2%}", f"{max(rest):.2%}"] if rest else ["", ""]),
    ]


def print_table(header, rows):
    for cells in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, cells)) + " |")
    print(flush=True)
