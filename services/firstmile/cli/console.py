"""`firstmile console`: the live map."""

from pathlib import Path
from typing import Annotated

import typer


def register(app: typer.Typer) -> None:
    app.command()(console)


def console(config: Annotated[Path | None, typer.Option(help="The zone's settings.")] = None) -> None:
    """Serve the live map of a running zone.

    Example: firstmile console --config firstmile.toml
    """
    from firstmile.console.server import serve
    from firstmile.runtime.lifecycle import run_service
    from firstmile.runtime.settings import load_settings

    settings = load_settings(config)
    run_service("console", lambda: serve(settings))
