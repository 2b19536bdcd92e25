"""Names as people type them: without case, accents or punctuation."""

import re
import unicodedata

_PLAIN_LETTERS = str.maketrans(
    {"ø": "o", "ł": "l", "đ": "d", "æ": "ae", "œ": "oe", "\N{LATIN SMALL LETTER DOTLESS I}": "i"}
)
_SPELT_OUT = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "ø": "oe", "å": "aa"})


def plain_words(text: str) -> list[str]:
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text.casefold().translate(_PLAIN_LETTERS))
        text = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.findall(r"\w+", text.lower())


def spellings_of(name: str) -> list[list[str]]:
    """Müller is typed as Muller, and as Mueller."""
    lower = name.casefold()
    return [plain_words(spelling) for spelling in dict.fromkeys((lower, lower.translate(_SPELT_OUT)))]
