"""The `firstmile` command."""

import importlib
import pkgutil
import sys

import typer

from firstmile import cli
from firstmile.errors import InputError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


@app.callback()
def firstmile() -> None:
    """Dispatch electric on-demand feeder buses."""


def main() -> None:
    for found in pkgutil.iter_modules(cli.__path__):
        module = importlib.import_module(f"firstmile.cli.{found.name}")
        if hasattr(module, "register"):
            module.register(app)
    try:
        app(prog_name="firstmile")
    except InputError as error:
        print(f"firstmile: {error}", file=sys.stderr)
        sys.exit(2)
