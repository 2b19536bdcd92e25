"""`firstmile access`: make a zone's credentials, and let vehicles in and out."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from firstmile.cli.calling import USUAL_CONFIG, AsJson

if TYPE_CHECKING:
    from firstmile.access.credentials import Credentials

Config = Annotated[Path, typer.Option("--config", help="The zone's settings.")]


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, rich_markup_mode=None)
    for command in (create, renew, add, link, revoke):
        group.command()(command)
    group.command("list")(list_logins)
    app.add_typer(
        group,
        name="access",
        help="Let vehicles in and out.\n\nExample: firstmile access add bus-1",
    )


def create(
    host: Annotated[
        list[str] | None, typer.Option(help="A name or address that clients dial. Turns TLS on; may be repeated.")
    ] = None,
    config: Config = USUAL_CONFIG,
) -> None:
    """Make the tokens that are missing, and bring Mosquitto's files up to date with the settings.

    Example: firstmile access create --host buses.example.org
    """
    credentials = _credentials(config)
    credentials.create(host or ())
    _tell_brokers(config, credentials)
    print(f"The credentials are in {credentials.folder}")


def renew(config: Config = USUAL_CONFIG) -> None:
    """Make a new server certificate. Clients keep their ca.pem.

    Example: firstmile access renew
    """
    from firstmile.access.certificates import expiry_of

    cert = _credentials(config, must_exist=True).renew()
    print(f"{cert} lasts until {expiry_of(cert):%Y-%m-%d}. Restart the services and the broker to use it.")


def add(
    name: Annotated[str, typer.Argument(help="The vehicle's id, which is also its user name.")],
    forwarder: Annotated[
        bool, typer.Option("--forwarder", help="A server, such as Traccar, that reports for every vehicle.")
    ] = False,
    config: Config = USUAL_CONFIG,
) -> None:
    """Let a vehicle log in to the broker, and print its password. Repeating this prints the same one.

    Example: firstmile access add bus-1
    """
    print(_let_in(name, forwarder, config))


def link(name: Annotated[str, typer.Argument(help="The vehicle's id.")], config: Config = USUAL_CONFIG) -> None:
    """Print the address of a vehicle's driver's page, and its QR code. The vehicle is let in if it is new.

    Example: firstmile access link bus-1
    """
    import sys
    from urllib.parse import urlsplit

    import segno

    from firstmile.access.page_links import DriverLogin, driver_link
    from firstmile.local.zone import RUNNING
    from firstmile.processes.address import Address
    from firstmile.settings.schema import load_settings

    password, settings = _let_in(name, False, config), load_settings(config)
    if (running := settings.data / RUNNING).exists() and not settings.console.url:
        settings = load_settings(running)  # the console may have had to take another port
    print(address := driver_link(settings.console_url, DriverLogin(name, password), settings.tokens))
    segno.make(address, micro=False).terminal(border=2, compact=sys.stdout.encoding.lower() == "utf-8")
    if Address(urlsplit(address).hostname or "", 0).is_loopback:
        typer.echo("This opens only on this machine. For a phone, set console.listen and console.url.", err=True)


def revoke(name: Annotated[str, typer.Argument(help="The login.")], config: Config = USUAL_CONFIG) -> None:
    """Shut one vehicle out, and its driver's link, even while connected. Adding it again gives it a new password.

    Example: firstmile access revoke bus-1
    """
    credentials = _credentials(config, must_exist=True)
    credentials.revoke(name)
    _tell_brokers(config, credentials)
    print(f"{name} is revoked")


def list_logins(config: Config = USUAL_CONFIG, as_json: AsJson = False) -> None:
    """List the logins, without their passwords.

    Example: firstmile access list
    """
    logins = _credentials(config, must_exist=True).logins()
    if as_json:
        print(json.dumps({"vehicles": sorted(logins.vehicles), "forwarders": sorted(logins.forwarders)}))
        return
    for name in (*sorted(logins.vehicles), *(f"{name} (forwarder)" for name in sorted(logins.forwarders))):
        print(name)


def _let_in(name: str, forwarder: bool, config: Path) -> str:
    credentials = _credentials(config, must_exist=True)
    password = credentials.add(name, forwarder)
    _tell_brokers(config, credentials)
    return password


def _credentials(config: Path, must_exist: bool = False) -> "Credentials":
    from firstmile.access.credentials import Credentials
    from firstmile.errors import InputError
    from firstmile.settings.schema import Settings, load_settings

    folder = (load_settings if must_exist else Settings.read)(config).credentials
    if folder is None:
        raise InputError(f'{config}: name a folder for the secrets at the top, as in credentials = "credentials"')
    return Credentials(folder)


def _tell_brokers(config: Path, credentials: "Credentials") -> None:
    """`firstmile up` watches the folder for the embedded broker; Mosquitto needs its own files and a signal."""
    from firstmile.mqtt.accounts import list_accounts
    from firstmile.mqtt.mosquitto import write_mosquitto_files
    from firstmile.settings.schema import load_settings

    settings = load_settings(config)
    write_mosquitto_files(list_accounts(settings), credentials.folder)
    if not settings.broker.embedded:
        typer.echo("Mosquitto takes this up when it gets SIGHUP, as from `systemctl reload mosquitto`.", err=True)
