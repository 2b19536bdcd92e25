"""A private certificate authority, limited to a zone's names, and the server certificates that it signs."""

import ipaddress
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from firstmile.errors import InputError

_AUTHORITY_LASTS = timedelta(days=20 * 365)
_SERVER_LASTS = timedelta(days=820)  # Apple's devices refuse over 825
_PEM = serialization.Encoding.PEM


def make_authority(hosts: Iterable[str]) -> tuple[str, str]:
    """Its certificate and its key, as PEM. It can vouch for no domain but these hosts'."""
    key = ec.generate_private_key(ec.SECP256R1())
    names = [_alternative_name(host) for host in dict.fromkeys(["localhost", "127.0.0.1", "::1", *hosts])]
    signs_certificates = x509.KeyUsage(False, False, False, False, False, True, True, False, False)
    authority = (
        _draft("firstmile authority", key, key, _AUTHORITY_LASTS)
        .add_extension(x509.BasicConstraints(ca=True, path_length=0), critical=True)
        .add_extension(signs_certificates, critical=True)
        # Not for addresses, since gRPC refuses a chain that limits those.
        .add_extension(
            x509.NameConstraints([name for name in names if isinstance(name, x509.DNSName)], None), critical=True
        )
        .add_extension(x509.SubjectAlternativeName(names), critical=False)  # for each renewal to copy
    )
    return authority.sign(key, hashes.SHA256()).public_bytes(_PEM).decode(), _pem(key)


def make_server_certificate(ca: Path, ca_key: Path) -> tuple[str, str]:
    """For the authority's own names: the certificate and a new key, as PEM."""
    try:
        authority = x509.load_pem_x509_certificate(ca.read_bytes())
        signer = serialization.load_pem_private_key(ca_key.read_bytes(), None)
        names = list(authority.extensions.get_extension_for_class(x509.SubjectAlternativeName).value)
    except (OSError, ValueError, TypeError, x509.ExtensionNotFound):
        raise InputError(f"{ca} and {ca_key}: not an authority that `firstmile access create` made") from None
    if not isinstance(signer, ec.EllipticCurvePrivateKey) or signer.public_key() != authority.public_key():
        raise InputError(f"{ca_key} is not the key of {ca}")
    key = ec.generate_private_key(ec.SECP256R1())
    server = (
        _draft("firstmile server", key, signer, _SERVER_LASTS)
        .add_extension(x509.SubjectAlternativeName(names), critical=False)
        .add_extension(x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH]), critical=False)
    )
    return server.sign(signer, hashes.SHA256()).public_bytes(_PEM).decode(), _pem(key)


def expiry_of(cert: Path) -> datetime:
    return x509.load_pem_x509_certificates(cert.read_bytes())[0].not_valid_after_utc


def _draft(
    name: str, key: ec.EllipticCurvePrivateKey, ca_key: ec.EllipticCurvePrivateKey, lasts: timedelta
) -> x509.CertificateBuilder:
    now = datetime.now(UTC)
    return (
        x509.CertificateBuilder()
        .subject_name(x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, name)]))
        .issuer_name(x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, "firstmile authority")]))
        .public_key(key.public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(now - timedelta(days=1))
        .not_valid_after(now + lasts)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
        .add_extension(x509.AuthorityKeyIdentifier.from_issuer_public_key(ca_key.public_key()), critical=False)
    )


def _alternative_name(host: str) -> x509.GeneralName:
    try:
        return x509.IPAddress(ipaddress.ip_address(host))
    except ValueError:
        return x509.DNSName(host.encode("idna").decode())


def _pem(key: ec.EllipticCurvePrivateKey) -> str:
    return key.private_bytes(_PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()).decode()
