"""`firstmile learn`: road speeds from past GPS traces."""

import json
import sys
from pathlib import Path
from typing import Annotated
from zoneinfo import ZoneInfo

import typer

from firstmile.cli.calling import USUAL_CONFIG, AsJson
from firstmile.errors import InputError


def register(app: typer.Typer) -> None:
    app.command()(learn)


def learn(
    traces: Annotated[Path, typer.Argument(help="A table of fixes: time, lat, lon, and vehicle or trip.")],
    config: Annotated[Path, typer.Option(help="The zone's settings.")] = USUAL_CONFIG,
    as_json: AsJson = False,
) -> None:
    """Learn road speeds from past GPS traces.

    They add to what was learned before. A running scheduler takes them up within minutes.

    Example: firstmile learn last-month.csv
    """
    from firstmile.files.traces import read_traces
    from firstmile.roads.traffic.history import HISTORY_FILE, read_history, runs_of, write_history
    from firstmile.roads.traffic.speeds import SpeedModel, shares
    from firstmile.settings.schema import load_settings
    from firstmile.settings.zone import zone_roads

    settings = load_settings(config)
    zone, history, timezone = settings.zone, settings.data / HISTORY_FILE, ZoneInfo(settings.zone.timezone)
    known, driven = read_history(history), read_traces(traces, timezone)
    fixes = sum(len(trace.times) for trace in driven)
    model = SpeedModel(zone_roads(settings, _tell), timezone)
    _tell(f"Matching {fixes:,} fixes to the roads")
    runs = runs_of(driven)
    if not runs:
        raise InputError(f"{traces}: no vehicle is seen driving; that needs fixes at most 90 s apart, and vehicle ids")
    matched_runs = model.match(runs)
    if not matched_runs:
        raise InputError(f"{traces}: none of the driving is on the roads of zone {zone.id}")
    write_history(history, model.learn(known, matched_runs))
    taken_s, default_s = shares(matched_runs)[2].sum(axis=0).tolist()
    traced_h, used_h = sum(trace.times[-1] - trace.times[0] for trace in driven) / 3600, taken_s / 3600
    if as_json:
        hours = {"traced_h": round(traced_h, 2), "learned_h": round(used_h, 2)}
        print(json.dumps({"fixes": fixes, **hours, "slowdown": round(taken_s / default_s, 3)}))
        return
    print(f"Learned from {used_h:.1f} of {traced_h:.1f} hours. The rest were stops, jumps, gaps or outside the zone.")
    print(f"Driving took {taken_s / default_s:.0%} of the time at the default speeds. Saved in {history}.")


def _tell(step: str) -> None:
    print(f"{step} ...", file=sys.stderr)
