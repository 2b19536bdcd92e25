"""Fetching trip updates over HTTP."""

import http.client
import time
import urllib.error
import urllib.request

from firstmile.errors import RunError

LARGEST_BYTES = 64 * 2**20
_TIMEOUT_S = 10


def fetch(url: str, header: str | None) -> bytes:
    """`header` is "Name: value". Errors name neither it nor the address, since either may hold a key."""
    request, data = urllib.request.Request(url), bytearray()
    if header:
        request.add_unredirected_header(*(part.strip() for part in header.split(":", 1)))
    deadline = time.monotonic() + _TIMEOUT_S
    try:
        with urllib.request.urlopen(request, timeout=_TIMEOUT_S) as response:
            while chunk := response.read1(65_536):
                data += chunk
                if len(data) > LARGEST_BYTES:
                    raise RunError(f"the trip updates are over the limit of {LARGEST_BYTES // 2**20} MiB")
                if time.monotonic() > deadline:
                    raise TimeoutError
    except urllib.error.HTTPError as error:
        with error:
            raise RunError(f"the trip updates cannot be fetched: HTTP {error.code}") from None
    except (OSError, ValueError, http.client.HTTPException) as error:
        cause = type(getattr(error, "reason", error)).__name__
        raise RunError(f"the trip updates cannot be fetched: {cause}") from None
    return bytes(data)
