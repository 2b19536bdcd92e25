"""Who may log in to the broker and what each may do: the one source of both brokers' access lists."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, field

from firstmile.access.credentials import Credentials, Logins
from firstmile.access.links import Role
from firstmile.mqtt.link import Login
from firstmile.mqtt.topics import Topics
from firstmile.processes.logs import hide
from firstmile.settings.schema import Settings
from firstmile.settings.trackers import VEHICLE


@dataclass(frozen=True, slots=True)
class Account:
    """`writes` and `reads` are MQTT topic filters."""

    username: str
    password: str = field(repr=False)
    writes: tuple[str, ...]
    reads: tuple[str, ...]


def list_accounts(settings: Settings) -> list[Account]:
    logins = Credentials(settings.credentials).logins() if settings.credentials else Logins()
    every_tracker = tuple(tracker.filter() for tracker in settings.trackers)
    return [
        *_role_accounts(settings, every_tracker),
        *(_vehicle_account(settings, name, password) for name, password in logins.vehicles.items()),
        *(Account(name, password, every_tracker, ()) for name, password in logins.forwarders.items()),
    ]


def _role_accounts(settings: Settings, trackers: tuple[str, ...]) -> Iterator[Account]:
    topics = Topics(settings.zone.id)
    reports = (topics.telemetry(), topics.events(), topics.status(), *trackers)
    rights = {
        Role.GATEWAY: ((topics.route(),), reports),
        Role.NOTIFIER: ((topics.eta(),), (topics.eta(),)),
        Role.BACKEND: ((), (topics.eta(),)),
        Role.OPERATOR: ((), (*reports, topics.route(), topics.eta())),
    }
    for role, (writes, reads) in rights.items():
        if token := settings.tokens.of(role):
            yield Account(f"{role}@{settings.zone.id}", token, writes, reads)


def _vehicle_account(settings: Settings, vehicle_id: str, password: str) -> Account:
    topics = Topics(settings.zone.id)
    writes = [topics.telemetry(vehicle_id), topics.events(vehicle_id), topics.status(vehicle_id)]
    for tracker in settings.trackers:
        if VEHICLE in tracker.topic:  # on a shared topic, a vehicle could speak for any other
            for own in map(tracker.filter, tracker.ids_of(vehicle_id)):
                writes += [own, f"{own}/#"]  # apps also publish below their topic, and stall if that is refused
    return Account(vehicle_id, password, tuple(writes), (topics.route(vehicle_id),))


def service_login(settings: Settings, role: Role) -> Login:
    broker = settings.broker
    password = broker.password.get_secret_value() if broker.password else settings.tokens.of(role)
    hide(password or "")
    username = broker.username or (f"{role}@{settings.zone.id}" if password else None)
    return Login(broker.address, username, password, settings.tls.ca if broker.tls else None)


def service_client_id(login: Login, name: str) -> str:
    """Brokers give a session to whoever names its client id, so a service's cannot be guessed without its password."""
    secret = f"{name} {login.password}".encode()
    return f"firstmile-{hashlib.pbkdf2_hmac('sha256', secret, b'client id', 1000).hex()[:24]}"
