"""The ids of zones, vehicles and rides, which must be safe in an MQTT topic."""

import re

from firstmile.errors import InputError

LONGEST_ID = 128
# Besides MQTT's own / + #, the embedded broker gives meaning to spaces, * and >.
_ID = re.compile(rf"[\w-][\w.:@~=-]{{0,{LONGEST_ID - 1}}}")


def is_id(text: str) -> bool:
    return _ID.fullmatch(text) is not None


def check_id(text: str, what: str) -> str:
    """Return `text` if it can be the id of a zone, vehicle or ride. `what` names the field for the message."""
    if not is_id(text):
        raise InputError(
            f"{what} must be 1 to {LONGEST_ID} letters, digits or _ . : @ ~ = - "
            f"and start with none of . : @ ~ =, not {text[:LONGEST_ID]!r}"
        )
    return text
