"""`firstmile gateway`, and `firstmile listen`, which shows what it makes of each message."""

from pathlib import Path
from typing import Annotated

import typer

from firstmile.cli.calling import USUAL_CONFIG, Config


def register(app: typer.Typer) -> None:
    app.command()(gateway)
    app.command()(listen)


def gateway(config: Annotated[Path | None, typer.Option(help="The zone's settings.")] = None) -> None:
    """Run the service between the vehicles' broker and the scheduler.

    Example: firstmile gateway --config firstmile.toml
    """
    from firstmile.gateway.service import Gateway
    from firstmile.runtime.lifecycle import run_service
    from firstmile.runtime.settings import load_settings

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
    from firstmile.runtime.lifecycle import run_service
    from firstmile.runtime.settings import load_settings

    settings = load_settings(config or (USUAL_CONFIG if USUAL_CONFIG.exists() else None))
    run_service("listen", lambda: listen.listen(settings, count, lambda line: print(line, flush=True)))
