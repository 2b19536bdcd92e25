"""Snapshots with their best known plans, and how a plan compares."""

import csv
import json
from dataclasses import dataclass
from pathlib import Path
from statistics import mean

from firstmile.model.checker import check
from firstmile.model.snapshot import Snapshot
from firstmile.solver.formats.read import read_snapshot
from firstmile.solver.paper.model import PaperSnapshot
from tools.benchmarks.solver.lilim import SCALE, read_instance

CORE = "core set"
CORE_RIDES = 200  # larger snapshots get more time, and are reported on their own


@dataclass
class Case:
    name: str
    path: Path
    snapshot: Snapshot | PaperSnapshot
    group: str
    seconds: float
    best: tuple[int, int, int] | None  # the best known rank, or else the best of this run
    has_reference: bool

    @property
    def is_paper(self):
        return isinstance(self.snapshot, PaperSnapshot)

    def rank(self, plan):
        """Every plan goes through the plain checker."""
        score = self.snapshot.check(plan) if self.is_paper else check(self.snapshot, plan)
        if score.violations:
            raise SystemExit(f"{self.name}: a plan breaks a rule: {score.violations[0]}")
        if not self.has_reference:
            self.best = min(self.best or score.rank, score.rank)
        return score.rank

    def gap(self, rank):
        """The excess over the best cost, or None for a plan that is short: it serves fewer than the best."""
        if rank[:2] > self.best[:2]:
            return None
        if rank[:2] < self.best[:2]:
            return 0.0  # it serves more people, so its cost says nothing
        return rank[2] / self.best[2] - 1 if self.best[2] else 0.0


def read_cases(folders, only=None):
    cases = [case for folder in folders for case in _read_folder(folder, tuple(only or [""]))]
    if not cases:
        raise SystemExit("found no snapshots, and no instances listed in a best.csv")
    return cases


def _read_folder(folder, prefixes):
    if (folder / "best.csv").exists():
        rows = csv.DictReader((folder / "best.csv").read_text().splitlines())
        return [_instance(folder, row) for row in rows if row["name"].startswith(prefixes)]
    listed = folder / "reference.json"
    references = json.loads(listed.read_text()) if listed.exists() else {}
    paths = sorted({*folder.glob("*.json"), *folder.glob("*.json.gz")} - {listed})
    return [_snapshot(path, references) for path in paths if path.name.startswith(prefixes)]


def _instance(folder, row):
    path = folder / f"{row['name']}.txt"
    snapshot, best = read_instance(path, int(row["vehicles"])), (0, 0, round(SCALE * float(row["distance"])))
    stops = 2 * len(snapshot.rides)
    group, seconds = ("100", 1) if stops < 150 else ("200 and 400", 5) if stops < 500 else ("600 to 1,000", 10)
    return Case(row["name"], path, snapshot, f"{group} stops", seconds, best, True)


def _snapshot(path, references):
    name, snapshot = path.name.removesuffix(".gz").removesuffix(".json"), read_snapshot(path)
    is_paper, known = isinstance(snapshot, PaperSnapshot), references.get(name)
    best = known and (
        known.get("dropped_promises", 0),
        known["unserved_people"],
        known.get("cost", known["total_travel_s"]),
    )
    rides = len(snapshot.riders if is_paper else snapshot.waiting)
    seconds = (1, 2, 5) if is_paper else (1, 5, 10)
    size = (rides > CORE_RIDES) + (rides >= 1000)
    return Case(name, path, snapshot, name if size else CORE, seconds[size], best, known is not None)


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
