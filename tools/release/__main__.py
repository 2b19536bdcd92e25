"""Record the firstmile that Python imports, as the fixtures of `tests/release`. It takes about three minutes.

PYTHONPATH=CHECKOUT/services python -m tools.release 0.2.0
"""

import argparse
import importlib
import json
import os
import pkgutil
import re
import shutil
import sqlite3
import subprocess
import tempfile
import tomllib
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path
from typing import Any

from google.protobuf.descriptor import FileDescriptor
from google.protobuf.descriptor_pb2 import FileDescriptorSet

import firstmile.v1
from tests.databases import PostgreSQL, postgresql_program
from tests.release import answers, interface, snapshots
from tests.release.recordings import RECORDED, Recording
from tests.release.zone import Zone
from tests.support import wait_for
from tools.release import scene

CHECKOUT = Path(firstmile.__file__).resolve().parents[2]
ZONE = Path(__file__).with_name("zone")


def record(recording: Recording, scratch: Path) -> None:
    out = recording.folder
    shutil.copytree(ZONE, out / "zone")
    write_json(out / "variables.json", variables(tomllib.loads((ZONE / "firstmile.toml").read_text("utf-8"))))
    (out / "messages.binpb").write_bytes(descriptors())
    write_list(out / "commands.txt", interface.commands())
    write_list(out / "python.txt", interface.python_names())

    with PostgreSQL() as server:
        url = server.new_database()
        zone = Zone(recording, recording.copy_zone(scratch / "postgresql"), url)
        scene.play(zone)
        dump_postgresql(url, out / "postgresql.sql")
        zone.run("database", "backup", "backup.db")
        dump_sqlite(zone.folder / "backup.db", out / "backup.sql")
        with zone.running(at := round(zone.now())):
            write_answers(zone, at, out / "postgresql.json")

    zone = Zone(recording, recording.copy_zone(scratch / "sqlite"))
    scene.play(zone)
    dump_sqlite(zone.folder / zone.settings["scheduler"]["database"], out / "sqlite.sql")
    (out / "zone" / zone.settings["data"]).mkdir()
    shutil.copy(zone.folder / zone.settings["data"] / "speeds.npz", out / "zone" / zone.settings["data"])
    with zone.running(at := round(zone.now())):
        write_answers(zone, at, out / "sqlite.json")
        record_running(zone, out)

    snapshot = out / "snapshot.json"
    write_json(out / "plan.json", snapshots.best_plan(snapshot))
    write_list(out / "snapshot_fields.txt", snapshots.fields_read(recording.json(snapshot.name), scratch))
    write_list(out / "json_of_files.txt", interface.json_of_files(zone, snapshot))
    write_list(out / "json_of_demo.txt", interface.json_of_demo(zone.folder))
    (out / "export_columns.txt").write_text("\n".join(interface.export_columns(zone)) + "\n")


def record_running(zone: Zone, out: Path) -> None:
    snapshot = zone.snapshot()
    assert any(vehicle.get("locked") for vehicle in snapshot["vehicles"]), snapshot
    assert any("@hub" in route for route in snapshot["present"]["routes"].values()), snapshot
    shutil.copy(zone.folder / "snapshot.json", out)
    write_list(out / "metrics.txt", interface.metrics(zone))
    write_list(out / "json_of_calls.txt", interface.json_of_calls(zone))
    bus, etas = zone.bus("serving"), zone.etas()
    wait_for(lambda: bus.route()["stops"], what="the route")
    answers.finish_rides(bus)
    wait_for(lambda: sum(eta["state"] == "COMPLETED" for _, eta in etas.payloads()) >= 4, what="the last ETAs")
    write_list(out / "topics.txt", interface.topics(bus, etas))


def write_answers(zone: Zone, at: int, file: Path) -> None:
    """From a restarted zone, so that they hold only what was stored."""
    state, cursor = answers.stored_state(zone), next(zone.notifier("WatchService.WatchRides"))["cursor"]
    states = set(zone.messages.build("Ride", {}).State.keys()) - {"STATE_UNSPECIFIED"}
    assert {ride["state"] for ride in state["same"]["rides"].values()} == states, "the scene lacks a state of rides"
    assert state["same"]["vehicles"]["charging"]["state"] == "CHARGING"
    write_json(file, {"at": at, "cursor": cursor, "history": answers.history(zone), **state})


def variables(settings: dict[str, Any]) -> dict[str, str]:
    """The same settings, as the environment spells them."""
    values = {name: value for name, value in settings.items() if not isinstance(value, dict)}
    values |= {
        f"{name}.{key}": settings[name][key] for name in settings if name not in values for key in settings[name]
    }
    rows = re.findall(r"(?m)^\| (`.*?) \|", (CHECKOUT / "docs/settings.md").read_text("utf-8"))
    unused = {key for row in rows for key in re.findall("`(.*?)`", row)} - set(values)
    assert not unused, f"add these to {ZONE / 'firstmile.toml'}: {sorted(unused)}"
    values["scheduler.addresses"] = ",".join(values["scheduler.addresses"])  # the other way to write a list
    return {
        f"FIRSTMILE_{key.replace('.', '__').upper()}": value if isinstance(value, str) else json.dumps(value)
        for key, value in values.items()
    }


def descriptors() -> bytes:
    """Each file after those that it imports."""
    files = FileDescriptorSet()

    def add(file: FileDescriptor) -> None:
        if file.name not in [added.name for added in files.file]:
            for needed in file.dependencies:
                add(needed)
            file.CopyToProto(files.file.add())

    for module in pkgutil.iter_modules(firstmile.v1.__path__, "firstmile.v1."):
        if module.name.endswith("_pb2"):
            add(importlib.import_module(module.name).DESCRIPTOR)
    return files.SerializeToString()


def dump_sqlite(database: Path, file: Path) -> None:
    with closing(sqlite3.connect(database)) as connection:
        names = ("journal_mode", "application_id", "user_version")  # of the file's header, which a dump leaves out
        header = [f"PRAGMA {name} = {connection.execute(f'PRAGMA {name}').fetchone()[0]};" for name in names]
        file.write_text("\n".join([*header, *connection.iterdump(), ""]), "utf-8")


def dump_postgresql(url: str, file: Path) -> None:
    dump = subprocess.check_output([postgresql_program("pg_dump"), "--no-owner", url], encoding="utf-8")
    # Without comments, and without the commands that an older psql does not know.
    file.write_text(re.sub(r"(?m)^(--.*|\\(un)?restrict .*|)\n", "", dump), "utf-8")


def write_json(file: Path, value: object) -> None:
    file.write_text(json.dumps(value, indent=1, ensure_ascii=False, sort_keys=True) + "\n", "utf-8")


def write_list(file: Path, lines: Iterable[str]) -> None:
    file.write_text("".join(f"{line}\n" for line in sorted(lines)), "utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("version", help="the name of the new folder in tests/release/recorded")
    target = RECORDED / parser.parse_args().version
    if target.exists():
        parser.error(f"{target} exists, and a recording is never made anew")
    commit = subprocess.check_output(["git", "-C", CHECKOUT, "describe", "--always", "--dirty"], text=True)
    # The services run in another folder, where a relative path would give them the installed firstmile.
    os.environ["PYTHONPATH"] = str(CHECKOUT / "services")
    print(f"Recording {CHECKOUT} at {commit.strip()}", flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        (draft := Path(scratch) / "recording").mkdir()
        (draft / "commit.txt").write_text(commit)
        record(Recording(draft), Path(scratch))
        shutil.copytree(draft, target)
    print(f"Wrote {target}")


if __name__ == "__main__":
    main()
