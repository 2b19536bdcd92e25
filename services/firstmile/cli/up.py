"""`firstmile up`: one zone on one machine."""

import contextlib
import os
import sys
import threading
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from firstmile.cli.calling import USUAL_CONFIG
from firstmile.errors import InputError

if TYPE_CHECKING:
    from firstmile.local.zone import LocalZone

_QUIET_START_S = 30


def register(app: typer.Typer) -> None:
    app.command()(up)


def up(config: Annotated[Path, typer.Option(metavar="FILE", help="The zone's settings.")] = USUAL_CONFIG) -> None:
    """Run a town's zone on this machine, for real vehicles.

    It starts the broker, the three services and the console, and starts again any that dies. Ctrl-C stops them.

    Example: firstmile up --config firstmile.toml
    """
    if not os.path.exists(config):  # noqa: PTH110 (Path's raises for a name that is too long)
        raise InputError(f"{config}: no such file; `firstmile init` writes one")

    from firstmile.local.zone import LocalZone
    from firstmile.settings.schema import load_settings
    from firstmile.settings.zone import zone_rules, zone_timetable

    settings = load_settings(config)
    zone_rules(settings)  # a bad table is told before anything starts
    zone_timetable(settings)
    log = _HeldLog()
    print("Starting. The first start compiles the optimiser, which can take a minute ...", flush=True)
    with contextlib.suppress(KeyboardInterrupt), LocalZone(settings, log.write, public=True) as zone:
        zone.wait_until_ready(log.release_if_slow)
        log.release()
        print(_addresses(zone), flush=True)
        while True:
            zone.check()
            time.sleep(0.1)  # a password from `firstmile access add` must work by the time that it is typed


def _addresses(zone: "LocalZone") -> str:
    from firstmile.local.zone import SERVICES

    settings = zone.settings
    metrics = (f"http://{getattr(settings, service).metrics}/metrics" for service in SERVICES)
    return (
        f"Zone {settings.zone.id} is up. Ctrl-C stops it.\n"
        f"  live map  {zone.console_url}\n"
        f"  vehicles  MQTT at {settings.broker.address}, under firstmile/v1/{settings.zone.id}/\n"
        f"  backends  gRPC at {settings.scheduler.listen}, watches at {settings.notifier.listen}\n"
        f"  metrics   {'  '.join(metrics)}"
    )


class _HeldLog:
    """The children's lines wait while they start, so that bad input ends in its one message."""

    def __init__(self) -> None:
        self._held: list[str] | None = []
        self._since = time.monotonic()
        self._lock = threading.Lock()

    def write(self, name: str, line: str) -> None:
        from firstmile.processes.logs import printable, redact

        if name == "broker" and ("[INF]" in line or "Plaintext passwords" in line):
            return  # the file that it warns of is as private as the tokens
        line = printable(redact(f"broker: {line}")) if name == "broker" else line  # it quotes what vehicles send
        with self._lock:
            if self._held is None:
                print(line, file=sys.stderr)
            else:
                self._held.append(line)

    def release_if_slow(self, waiting: list[str]) -> None:
        if self._held is not None and time.monotonic() - self._since > _QUIET_START_S:
            self.release()
            print(f"Still waiting for {', '.join(waiting)} ...", flush=True)

    def release(self) -> None:
        with self._lock:
            held, self._held = self._held or [], None
            for line in held:
                print(line, file=sys.stderr)
