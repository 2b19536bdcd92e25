"""The commands that each run one service, and `firstmile listen`, which shows what a gateway makes of each message."""

import gc
from pathlib import Path
from typing import Annotated

import typer

from firstmile.cli.calling import Config, usual_settings

_Settings = Annotated[Path | None, typer.Option(help="The zone's settings.")]


def register(app: typer.Typer) -> None:
    for command in (scheduler, notifier, gateway, console, listen):
        app.command()(command)


def scheduler(config: _Settings = None) -> None:
    """Take a zone's bookings and plan its routes.

    With PostgreSQL, a second scheduler of the same zone waits as its standby.

    Example: firstmile scheduler --config firstmile.toml
    """
    gc.disable()  # until loaded: a restart should be quick, and loading leaves little garbage
    from firstmile.scheduler.service import run_scheduler
    from firstmile.settings.schema import load_settings

    run_scheduler(load_settings(config))


def notifier(config: _Settings = None) -> None:
    """Run the service that pushes each ride's state and ETA, by gRPC stream and MQTT.

    Example: firstmile notifier --config firstmile.toml
    """
    from firstmile.notifier.service import Notifier
    from firstmile.processes.lifecycle import run_service
    from firstmile.settings.schema import load_settings

    settings = load_settings(config)
    run_service("notifier", lambda: Notifier(settings).serve())


def gateway(config: _Settings = None) -> None:
    """Run the service between the vehicles' broker and the scheduler.

    Example: firstmile gateway --config firstmile.toml
    """
    from firstmile.gateway.service import Gateway
    from firstmile.processes.lifecycle import run_service
    from firstmile.settings.schema import load_settings

    settings = load_settings(config)
    run_service("gateway", lambda: Gateway(settings).serve())


def listen(
    config: Config = None,
    count: Annotated[int | None, typer.Option(min=1, help="Stop after this many messages.")] = None,
) -> None:
    """Show what the gateway makes of each incoming message, and why it skips one.

    It needs only the broker, and does not disturb a running gateway.

    Example: firstmile listen --count 10
    """
    from firstmile.gateway import listen
    from firstmile.processes.lifecycle import run_service

    settings = usual_settings(config)
    run_service("listen", lambda: listen.listen(settings, count, lambda line: print(line, flush=True)))


def console(config: _Settings = None) -> None:
    """Serve a running zone's pages: the desk with its live map, the driver's and the rider's.

    Example: firstmile console --config firstmile.toml
    """
    from firstmile.console.server import serve
    from firstmile.processes.lifecycle import run_service
    from firstmile.settings.schema import load_settings

    settings = load_settings(config)
    run_service("console", lambda: serve(settings))
