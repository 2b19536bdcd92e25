"""The errors that end a command with one message and no traceback."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A bad file, flag or setting. The message names where it is and what is wrong; commands exit with 2."""


class RunError(RuntimeError):
    """The input is good, but something that the command needs is down; commands exit with 1."""


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """The end of a message about an unknown name: the closest choice, or nothing."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    close = difflib.get_close_matches(word.lower(), by_lower_case, n=1)
    return f"; did you mean {by_lower_case[close[0]]!r}?" if close else ""
