import json
import os
import stat

import pytest
from typer import Typer
from typer.testing import CliRunner

from firstmile.access.credentials import Credentials
from firstmile.access.links import Role, TokenSettings
from firstmile.cli import access
from firstmile.errors import InputError
from firstmile.mqtt.accounts import service_client_id, service_login
from firstmile.settings.schema import load_settings


@pytest.fixture
def config(tmp_path):
    (tmp_path / "firstmile.toml").write_text('credentials = "secrets"\n')
    return tmp_path / "firstmile.toml"


def run(config, *arguments):
    app = Typer()
    access.register(app)
    result = CliRunner().invoke(app, ["access", *arguments, "--config", str(config)], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout.strip()


def test_adding_listing_and_revoking(config):
    run(config, "create")
    password = run(config, "add", "bus-1")
    assert run(config, "add", "bus-1") == password != run(config, "add", "bus-2")
    run(config, "add", "traccar", "--forwarder")
    run(config, "revoke", "bus-2")
    assert json.loads(run(config, "list", "--json")) == {"vehicles": ["bus-1"], "forwarders": ["traccar"]}
    passwords = (config.parent / "secrets/mosquitto.passwd").read_text()
    assert ("bus-1:" in passwords, "bus-2:" in passwords, password in passwords) == (True, False, False)
    with pytest.raises(InputError, match="no login 'bus-2'"):
        run(config, "revoke", "bus-2")


def test_secrets_are_private_and_never_overwritten(config):
    run(config, "create")
    before = load_settings(config)
    assert before.tls.ca is None
    run(config, "create", "--host", "buses.example.org", "--host", "192.0.2.7")
    after = load_settings(config)
    assert after.tokens == before.tokens
    assert len({after.tokens.of(role) for role in Role}) == 4
    assert after.tls.cert.exists()
    assert {stat.S_IMODE(path.stat().st_mode) for path in after.credentials.iterdir()} == {0o600}
    with pytest.raises(InputError, match=r"ca\.pem exists"):
        run(config, "create", "--host", "other")


def test_a_file_opened_up_for_mosquitto_stays_so(config):
    run(config, "create")
    (passwords := config.parent / "secrets/mosquitto.passwd").chmod(0o640)
    run(config, "add", "bus-1")
    assert stat.S_IMODE(passwords.stat().st_mode) == 0o640


@pytest.mark.parametrize(
    "name", ["a/b", "+", "#", "a b", "a\ntopic readwrite #", "a:b", "gateway@town", "firstmile", ""]
)
def test_a_login_cannot_widen_its_rights(tmp_path, name):
    with pytest.raises(InputError, match="a login"):
        Credentials(tmp_path).add(name)


def test_a_missing_folder_does_not_let_everyone_in(config):
    with pytest.raises(InputError, match="no tokens there"):
        load_settings(config)


def test_another_users_folder_is_named(tmp_path):
    (folder := tmp_path / "secrets").mkdir(mode=0)
    user = os.geteuid()
    os.seteuid(user or 65534)  # root may look anywhere
    try:
        with pytest.raises(InputError, match="secrets: cannot be read: Permission denied"):
            Credentials(folder).tokens(TokenSettings())
    finally:
        os.seteuid(user)
        folder.rmdir()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_token_saved_on_windows_is_the_same_token(config, encoding):
    (config.parent / "secrets").mkdir()
    (config.parent / "secrets/gateway.token").write_bytes("0123456789abcdef\r\n".encode(encoding))
    assert load_settings(config).tokens.of(Role.GATEWAY) == "0123456789abcdef"


@pytest.mark.parametrize(("name", "text"), [("gateway.token", "hunter2"), ("logins.json", '{"vehicles": "hunter2"}')])
def test_a_bad_file_is_named_without_showing_it(config, name, text):
    run(config, "create")
    (config.parent / "secrets" / name).write_text(text)
    with pytest.raises(InputError, match=name) as error:
        run(config, "list")
    assert "hunter2" not in str(error.value)


def test_a_services_session_cannot_be_named_without_its_password(config):
    run(config, "create")
    settings = load_settings(config)
    login = service_login(settings, Role.GATEWAY)
    guess = service_login(settings.changed(tokens={"gateway": "x" * 16}), Role.GATEWAY)
    assert (
        service_client_id(login, "gateway")
        == service_client_id(login, "gateway")
        != service_client_id(guess, "gateway")
    )
    assert login.password not in repr(login) + repr(settings)
