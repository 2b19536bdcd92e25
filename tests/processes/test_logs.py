import logging
import sys

from firstmile.access.links import TokenSettings
from firstmile.processes.logs import LineFormatter


def line(message, failure=None):
    return LineFormatter("gateway").format(logging.LogRecord("any", logging.ERROR, "", 0, message, (), failure))


def test_a_token_is_hidden_from_the_moment_it_is_read_even_in_a_traceback():
    TokenSettings(gateway="token-of-the-gateway")
    try:
        raise ValueError("Bearer token-of-the-gateway at postgresql://app:p@ss@db/zone")
    except ValueError:
        text = line("failed", sys.exc_info())
    assert text.endswith("ValueError: Bearer *** at postgresql://app:***@db/zone")
    assert "token-of-the-gateway" not in text


def test_a_senders_text_stays_on_its_line():
    assert line("a\nINFO forged\x1b[2J\u2028").endswith(r"ERROR gateway a\nINFO forged\x1b[2J\u2028")
    assert len(line("x" * 100_000)) < 5000
