"""One line an event on standard error, with no secret in it."""

import logging
import re
import sys
import time

_LONGEST_LINE = 4000
_URL_PASSWORD = re.compile(r"(://[^:/@\s]*:)\S+(@)")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]")
_secrets: set[str] = set()


def hide(secret: str) -> None:
    """Keep `secret` out of every later log line, whichever library writes it."""
    if secret:
        _secrets.add(secret)


def redact(text: str) -> str:
    for secret in sorted(_secrets, key=len, reverse=True):
        text = text.replace(secret, "***")
    return _URL_PASSWORD.sub(r"\1***\2", text)


def printable(text: str) -> str:
    """Escape control characters, so that a sender's text cannot forge a line or steer a terminal."""
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)


class LineFormatter(logging.Formatter):
    def __init__(self, service: str) -> None:
        super().__init__()
        self._service = service

    def format(self, record: logging.LogRecord) -> str:
        stamp = time.strftime("%Y-%m-%dT%H:%M:%S", time.gmtime(record.created))
        text = printable(redact(super().format(record)))
        if len(text) > _LONGEST_LINE:  # a traceback ends with its cause, so keep both ends
            text = f"{text[: _LONGEST_LINE // 4]} ... {text[-_LONGEST_LINE * 3 // 4 :]}"
        return f"{stamp}.{int(record.msecs):03}Z {record.levelname} {self._service} {text}"


def start_logging(service: str) -> None:
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(LineFormatter(service))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.getLogger("firstmile").setLevel(logging.INFO)
    logging.captureWarnings(True)
