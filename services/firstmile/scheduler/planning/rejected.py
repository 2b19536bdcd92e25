"""Keeps the latest snapshots on which the GA broke a rule, for `firstmile solve` to replay."""

import gzip
import json
from datetime import UTC, datetime
from pathlib import Path

from firstmile.model.plan import Plan
from firstmile.model.snapshot import Snapshot
from firstmile.solver.formats.version2 import version2_json

KEPT = 20


def save_rejected(folder: Path, snapshot: Snapshot, plan: Plan, reasons: list[str], seed: int) -> None:
    """Write TIME.snapshot.json.gz and TIME.plan.json, and delete all but the newest `KEPT` of each."""
    stem = f"{datetime.now(UTC):%Y%m%dT%H%M%S.%fZ}"
    verdict = {"routes": dict(plan.routes), "unserved": plan.unserved, "seed": seed, "reasons": reasons}
    folder.mkdir(parents=True, exist_ok=True, mode=0o700)  # snapshots say where riders are
    for suffix, content in (
        ("snapshot.json.gz", gzip.compress(version2_json(snapshot).encode(), compresslevel=1)),
        ("plan.json", json.dumps(verdict).encode()),
    ):
        for old in sorted(folder.glob(f"*Z.{suffix}"))[: 1 - KEPT]:
            old.unlink()
        draft = folder / "draft.json"  # the worker may be killed while it writes
        draft.write_bytes(content)
        draft.replace(folder / f"{stem}.{suffix}")
