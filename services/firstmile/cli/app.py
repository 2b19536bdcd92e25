"""The `firstmile` command."""

import io
import sys
from typing import Any, NoReturn

import typer
from typer.core import TyperGroup

from firstmile.cli import access, database, init, learn, services, solve, trains, up
from firstmile.cli.remote import fleet, ride, totals
from firstmile.cli.simulated import demo, simulate
from firstmile.errors import InputError, RunError

# In the order of the help: try it, run a town, use it, run its parts.
_MODULES = (demo, simulate, solve, init, up, access, ride, fleet, totals, trains, learn, database, services)


class _Root(TyperGroup):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        _keep_examples_on_one_line(self)

    def list_commands(self, ctx: Any) -> list[str]:
        """Typer would put the commands that have subcommands last."""
        names = [module.__name__.rpartition(".")[2] for module in _MODULES]
        return sorted(self.commands, key=lambda name: names.index(name) if name in names else len(names))


def _keep_examples_on_one_line(command: Any) -> None:
    command.help = command.help.replace("\n\nExample:", "\n\n\b\nExample:")
    for below in getattr(command, "commands", {}).values():
        _keep_examples_on_one_line(below)


def build_app() -> typer.Typer:
    app = typer.Typer(
        cls=_Root,
        help="Dispatch electric on-demand feeder buses.\n\nExample: firstmile demo",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    for module in _MODULES:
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
