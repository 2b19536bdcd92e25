"""`firstmile database`: back a zone up, restore it, or begin anew."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from firstmile.cli.calling import usual_settings
from firstmile.errors import RunError

if TYPE_CHECKING:
    from firstmile.scheduler.store.database import Database

File = Annotated[Path, typer.Argument(metavar="FILE", help="The backup.")]
Config = Annotated[
    Path | None, typer.Option(help="The zone's settings. Default: firstmile.toml here, if there is one.")
]


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, rich_markup_mode=None)
    group.command()(backup)
    group.command()(restore)
    group.command()(reset)
    app.add_typer(
        group, name="database", help="Back a zone up, and restore it.\n\nExample: firstmile database backup monday.db"
    )


def backup(file: File, config: Config = None) -> None:
    """Copy the zone to a new file, from SQLite or PostgreSQL, while the scheduler runs.

    Example: firstmile database backup monday.db
    """
    from firstmile.scheduler.store.backup import back_up

    with _database(config) as (database, zone):
        print(f"Saved {zone}, with {back_up(database, zone, file)} rides, to {file}")


def restore(
    file: File,
    replace: Annotated[bool, typer.Option("--replace", help="Delete the rides that the zone holds now.")] = False,
    config: Config = None,
) -> None:
    """Put a backup into the zone's database. Stop its schedulers first.

    Example: firstmile database restore monday.db
    """
    from firstmile.scheduler.store import backup

    with _database(config) as (database, zone):
        print(f"Restored {zone}, with {backup.restore(database, zone, file, replace)} rides, to {database.name}")


def reset(config: Config = None) -> None:
    """Begin anew, without rides, when the SQLite file is gone or damaged and there is no backup.

    Example: firstmile database reset
    """
    from firstmile.scheduler.store import backup

    with _database(config) as (database, zone):
        backup.reset(database, zone)
        print(f"{zone} begins anew in {database.name}")


@contextmanager
def _database(config: Path | None) -> Iterator[tuple["Database", str]]:
    from firstmile.scheduler.store.database import Database, StoreError

    settings = usual_settings(config)
    database = Database.of(settings)
    try:
        yield database, settings.zone.id
    except StoreError as error:
        raise RunError(f"{database.name}: {error}") from None
