"""Telling the operator in time that the zone's certificate will expire."""

import logging
from datetime import UTC, datetime, timedelta

from prometheus_client import CollectorRegistry, Gauge

from firstmile.access.checks import server_context
from firstmile.settings.schema import Settings

log = logging.getLogger(__name__)

_NOTICE = timedelta(days=30)


def watch_expiry(settings: Settings, registry: CollectorRegistry) -> None:
    """Of the certificate that this process has loaded, so that a renewal counts only after the restart."""
    about = "When the certificate in use expires."
    gauge = Gauge("firstmile_certificate_expiry_timestamp_seconds", about, ["zone"], registry=registry)
    gauge.labels(settings.zone.id).set(float("inf"))
    if server_context(settings.tls) and settings.tls.cert:
        from firstmile.access.certificates import expiry_of

        gauge.labels(settings.zone.id).set((expiry := expiry_of(settings.tls.cert)).timestamp())
        if expiry < datetime.now(UTC) + _NOTICE:
            log.warning("%s expires on %s: run `firstmile access renew`", settings.tls.cert, expiry.date())
