"""`firstmile notifier`."""

from pathlib import Path
from typing import Annotated

import typer


def register(app: typer.Typer) -> None:
    app.command()(notifier)


def notifier(config: Annotated[Path | None, typer.Option(help="The zone's settings.")] = None) -> None:
    """Run the service that pushes each ride's state and ETA, by gRPC stream and MQTT.

    Example: firstmile notifier --config firstmile.toml
    """
    from firstmile.notifier.service import Notifier
    from firstmile.runtime.lifecycle import run_service
    from firstmile.runtime.settings import load_settings

    settings = load_settings(config)
    run_service("notifier", lambda: Notifier(settings).serve())
