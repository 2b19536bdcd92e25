"""`firstmile scheduler`: the only writer of a zone."""

import gc
from pathlib import Path
from typing import Annotated

import typer


def register(app: typer.Typer) -> None:
    app.command()(scheduler)


def scheduler(config: Annotated[Path | None, typer.Option(help="The zone's settings.")] = None) -> None:
    """Take a zone's bookings and plan its routes.

    With PostgreSQL, a second scheduler of the same zone waits as its standby.

    Example: firstmile scheduler --config firstmile.toml
    """
    gc.disable()  # until loaded: a restart should be quick, and loading leaves little garbage
    from firstmile.runtime.settings import load_settings
    from firstmile.scheduler.service import run_scheduler

    run_scheduler(load_settings(config))
