"""Finding a ride by its id, its rider's name or their phone number."""

import re

from sqlalchemy import ColumnElement, and_, false, func, or_

from firstmile.scheduler.store.schema import rides
from firstmile.words import plain_words, spellings_of

_PHONE = re.compile(r"[\d\s()+./-]+")


def search_words(ride_id: str, label: str = "", phone: str = "") -> str:
    name = [word for words in spellings_of(label) for word in (*words, "".join(words))]  # O'Brien as obrien too
    return " ".join([*plain_words(ride_id), *dict.fromkeys(name), _digits(phone)])


def matching(search: str) -> ColumnElement[bool]:
    words = func.coalesce(rides.c.words, func.lower(rides.c.id))  # release 0.1 stored none
    ways = [and_(*(words.contains(word, autoescape=True) for word in asked)) for asked in spellings_of(search) if asked]
    # A number is dialled with its country's code, or with a 0 in place of that.
    if _PHONE.fullmatch(search) and (digits := _digits(search).lstrip("0")):
        ways.append(words.contains(digits[-9:]))
    return or_(false(), *ways)


def _digits(phone: str) -> str:
    return "".join(str(int(digit)) for digit in re.findall(r"\d", phone))
