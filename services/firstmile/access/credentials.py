"""The folder that holds a zone's secrets: tokens, the certificate, and the logins of vehicles."""

import fcntl
import os
import secrets
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from pydantic import BaseModel, ConfigDict, ValidationError

from firstmile.access.links import Role, TlsSettings, TokenSettings
from firstmile.errors import InputError
from firstmile.files.text import read_text
from firstmile.ids import check_id

_START_AFRESH = "remove ca.pem, ca.key, server.pem and server.key, and make new ones with `access create --host`"


class Logins(BaseModel):
    """Broker passwords by user name. They are kept in clear, like the tokens beside them, which can do more."""

    model_config = ConfigDict(extra="forbid")

    vehicles: dict[str, str] = {}
    forwarders: dict[str, str] = {}  # servers, such as Traccar, that report for the whole fleet


@dataclass(frozen=True, slots=True)
class Credentials:
    folder: Path

    def create(self, hosts: Sequence[str] = ()) -> None:
        """Make what is missing and overwrite nothing. With the `hosts` that clients will dial, turn TLS on."""
        for role in Role:
            if not _exists(path := self.folder / f"{role}.token"):
                write_private(path, _new_secret() + "\n")
        if hosts:
            from firstmile.access.certificates import make_authority  # too heavy for a gateway to load

            paths = [self.folder / name for name in ("ca.pem", "ca.key", "server.pem", "server.key")]
            if taken := [path for path in paths if path.exists()]:
                raise InputError(f"{taken[0]} exists: {_START_AFRESH}")
            for path, text in zip(paths, make_authority(hosts), strict=False):
                write_private(path, text)
            self.renew()

    def renew(self) -> Path:
        """A new server certificate from the same authority, so that no client needs a new file."""
        from firstmile.access.certificates import make_server_certificate

        if not (ca_key := self.folder / "ca.key").exists():
            raise InputError(f"{ca_key} is missing, so nothing can be renewed: put it back, or {_START_AFRESH}")
        cert, key = make_server_certificate(self.folder / "ca.pem", ca_key)
        write_private(self.folder / "server.key", key)
        write_private(self.folder / "server.pem", cert)
        return self.folder / "server.pem"

    def tokens(self, given: TokenSettings) -> TokenSettings:
        """`given`, completed from the folder. A machine needs only the tokens of the roles that it plays."""
        for role in Role:
            if given.of(role) is None and _exists(path := self.folder / f"{role}.token"):
                try:
                    given = TokenSettings.model_validate(dict(given) | {role.value: read_text(path).strip()})
                except ValidationError as error:
                    raise InputError(f"{path}: {error.errors()[0]['msg'].removeprefix('Value error, ')}") from None
        if not given.required:  # a mistyped folder must not let everyone in
            raise InputError(f"{self.folder}: no tokens there; check `credentials`, or run `firstmile access create`")
        return given

    def tls(self, given: TlsSettings) -> TlsSettings:
        """`given`, completed from the folder."""
        ca, cert, key = (self.folder / name for name in ("ca.pem", "server.pem", "server.key"))
        pair = (cert, key) if given.cert is None and _exists(key) else (given.cert, given.key)
        return TlsSettings(ca=given.ca or (ca if _exists(ca) else None), cert=pair[0], key=pair[1])

    @property
    def logins_file(self) -> Path:
        return self.folder / "logins.json"

    def logins(self) -> Logins:
        if not self.logins_file.exists():
            return Logins()
        try:
            logins = Logins.model_validate_json(read_text(self.logins_file))
        except ValidationError as error:
            raise InputError(f"{self.logins_file}: {error.errors()[0]['msg']}") from None
        for name in (*logins.vehicles, *logins.forwarders):
            _check_name(name)
        return logins

    def add(self, name: str, forwarder: bool = False) -> str:
        """The password of a login, which is made unless it exists."""
        _check_name(name)
        with self._editing() as logins:
            own, other = (logins.forwarders, logins.vehicles) if forwarder else (logins.vehicles, logins.forwarders)
            if name in other:
                raise InputError(f"{name} is a login of the other kind: revoke it first")
            return own.setdefault(name, _new_secret())

    def revoke(self, name: str) -> None:
        with self._editing() as logins:
            if logins.vehicles.pop(name, None) is None and logins.forwarders.pop(name, None) is None:
                raise InputError(f"{self.logins_file}: there is no login {name!r}")

    @contextmanager
    def _editing(self) -> Iterator[Logins]:
        lock = os.open(self.folder, os.O_RDONLY)
        try:
            fcntl.flock(lock, fcntl.LOCK_EX)  # or an add could undo a revocation made at the same moment
            logins = self.logins()
            yield logins
            write_private(self.logins_file, logins.model_dump_json(indent=2) + "\n")
        finally:
            os.close(lock)


def write_private(path: Path, text: str) -> None:
    """Replace a file in one step. A new one is for its owner alone; an old one keeps its mode, owner and group."""
    try:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        descriptor, name = tempfile.mkstemp(dir=path.parent)
        try:
            with os.fdopen(descriptor, "w", encoding="utf-8") as draft:
                if path.exists():
                    old = path.stat()
                    os.fchmod(descriptor, old.st_mode)
                    os.fchown(descriptor, old.st_uid if os.geteuid() == 0 else -1, old.st_gid)
                draft.write(text)
                draft.flush()
                os.fsync(descriptor)
            Path(name).replace(path)
        finally:
            Path(name).unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def _exists(path: Path) -> bool:
    """The folder is its owner's alone, so another user cannot even look."""
    try:
        return path.exists()
    except OSError as error:
        raise InputError(f"{path.parent}: cannot be read: {error.strerror}") from None


def _new_secret() -> str:
    return secrets.token_hex(16)  # safe in a URL, and never mistaken for a flag


def _check_name(name: str) -> None:
    check_id(name, "a login")
    # Mosquitto's password file splits at a colon, services log in as ROLE@ZONE, and a tracker's topic may begin
    # with the login.
    if ":" in name or "@" in name or name == "firstmile":
        raise InputError(f"a login cannot hold : or @, nor be firstmile, so not {name!r}")
