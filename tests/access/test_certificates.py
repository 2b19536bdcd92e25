import ssl
from datetime import UTC, datetime, timedelta

import pytest
from cryptography import x509

from firstmile.access.credentials import Credentials
from firstmile.errors import InputError


def shake_hands(folder, host):
    """OpenSSL on both sides, through memory."""
    serving = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    serving.load_cert_chain(folder / "server.pem", folder / "server.key")
    up, down = ssl.MemoryBIO(), ssl.MemoryBIO()
    client = ssl.create_default_context(cafile=folder / "ca.pem").wrap_bio(down, up, server_hostname=host)
    for side in (client, serving.wrap_bio(up, down, server_side=True)):
        with pytest.raises(ssl.SSLWantReadError):
            side.do_handshake()
    client.do_handshake()
    return client.getpeercert()


def test_a_renewed_certificate_needs_no_new_authority_and_suits_apples_devices(tmp_path):
    (credentials := Credentials(tmp_path)).create(["buses.example.org", "192.0.2.7"])
    authority, first = (tmp_path / "ca.pem").read_text(), shake_hands(tmp_path, "buses.example.org")
    cert = x509.load_pem_x509_certificate(credentials.renew().read_bytes())
    assert shake_hands(tmp_path, "192.0.2.7")["serialNumber"] != first["serialNumber"]
    assert (tmp_path / "ca.pem").read_text() == authority
    assert cert.not_valid_after_utc - cert.not_valid_before_utc <= timedelta(days=825)
    assert cert.not_valid_after_utc > datetime.now(UTC) + timedelta(days=800)


def test_the_authority_cannot_vouch_for_another_site(tmp_path, monkeypatch):
    (credentials := Credentials(tmp_path)).create(["buses.example.org"])
    monkeypatch.setattr(x509.SubjectAlternativeName, "__iter__", lambda _: iter([x509.DNSName("bank.example.com")]))
    credentials.renew()
    with pytest.raises(ssl.SSLCertVerificationError, match="permitted subtree violation"):
        shake_hands(tmp_path, "bank.example.com")


def test_without_the_authoritys_key_the_certificate_stays(tmp_path):
    (credentials := Credentials(tmp_path)).create(["buses.example.org"])
    (tmp_path / "ca.key").unlink()
    with pytest.raises(InputError, match=r"ca\.key is missing"):
        credentials.renew()
    assert shake_hands(tmp_path, "localhost")
