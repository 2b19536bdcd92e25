"""The `firstmile` command."""

import importlib
import io
import pkgutil
import sys
from typing import Any, NoReturn

import typer
from typer.core import TyperGroup

from firstmile import cli
from firstmile.errors import InputError, RunError

# In the order of the help: try it, run a town, use it, run its parts.
COMMANDS = (
    *("demo", "simulate", "solve"),
    *("init", "up", "access", "learn"),
    *("ride", "fleet"),
    *("scheduler", "gateway", "notifier", "console"),
)


class _InOrder(TyperGroup):
    def list_commands(self, ctx: Any) -> list[str]:
        return sorted(self.commands, key=lambda name: COMMANDS.index(name) if name in COMMANDS else 99)


def build_app() -> typer.Typer:
    app = typer.Typer(
        cls=_InOrder,
        help="Dispatch electric on-demand feeder buses.\n\nExample: firstmile demo",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    for found in pkgutil.iter_modules(cli.__path__):
        module = importlib.import_module(f"firstmile.cli.{found.name}")
        if hasattr(module, "register"):
            module.register(app)
    return app


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a stop's name, in a terminal that lacks its letters
    try:
        sys.exit(build_app()(prog_name="firstmile", standalone_mode=False))
    except typer.TyperException as error:
        message = error.format_message()
        if message.startswith("Usage:"):  # a group without a command shows its help
            print(message, file=sys.stderr)
            sys.exit(2)
        _fail(message, 2)
    except InputError as error:
        _fail(str(error), 2)
    except RunError as error:
        _fail(str(error), 1)


def _fail(message: str, status: int) -> NoReturn:
    print(f"firstmile: {message}", file=sys.stderr)
    sys.exit(status)
