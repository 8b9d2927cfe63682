"""Verdicts, kinds and stages. A word that is not listed is never guessed."""

import re
from functools import cache

from transforms.identity import fold
from transforms.reading.spellings.cells import UnreadableError, plain, spellings_of, unaccented
from transforms.reading.spellings.vocabulary import WORDS

# Words that say only that it is a test: "periodic verification" is "periodic".
_A_TEST = re.compile(r"(?<=\w)\s+(verification|test|поверка)$|^verifica(tion|cion|cao)\s+(?=\w)")
_EMPTY = re.compile(r"[-‐‑‒–—−]*|null|none|nan|<na>|\\n")
_TOTAL = re.compile(
    r"(grand |sub-?)?totals?( (for|of|rows|records|by)\b.*)?\W*(:[\d\s]*)?|sum\W*|(.* )?total:?"
    r"|(общий |промежуточный )?(итого?|всего)\b.*|.* итог|сумма\W*|\(\d+ rows?( affected)?\)"
    r"|(gesamt(summe|ergebnis)?|(zwischen)?summe|insgesamt)\W*"
    r"|(totales|totaux|total (g[eé]n[eé]ral|geral))\W*"
)
_FOOTER = re.compile(
    r"#\s|(generated|exported|printed|prepared|signed|signature|report|page|end of|notes?|source)\b"
    r"|(отч[её]т|сформирован|выгружен|поверитель|подпись|исполнитель|составил|начальник"
    r"|руководитель|примечани|страница)"
)


def _key(text: str) -> str:
    bare = _A_TEST.sub("", unaccented(plain(text)))
    return re.sub(r"(?<=\w)[-_](?=\w)|[.!]+$", "", fold(bare))


@cache
def _vocabulary(name: str) -> dict[str, str]:
    return {
        _key(spelt): ours
        for ours, words in WORDS[name].items()
        for word in words.split(",")
        for spelt in spellings_of(word)
    }


def is_word(vocabulary: str, text: str) -> bool:
    """Whether a vocabulary has a word."""
    return _key(text) in _vocabulary(vocabulary)


def is_verdict(text: str) -> bool:
    """Whether a word can only be a verdict. Yes, no and a letter may answer any question."""
    return len(text) > 1 and is_word("result", text) and not is_word("answer", text)


def read_word(vocabulary: str, text: str) -> str | None:
    """Our word for the user's; None for an empty cell."""
    if found := _vocabulary(vocabulary).get(_key(text)):
        return found
    if _EMPTY.fullmatch(plain(text)):
        return None
    *others, last = WORDS[vocabulary]
    raise UnreadableError(
        f"is not {', '.join(others)} or {last}; if it means one, say so in values under [[sources]]"
    )


def is_footer(text: str) -> bool:
    """Whether a cell starts a comment, or what a report prints under its table."""
    return bool(_FOOTER.match(plain(text[:200])))


def is_total(text: str) -> bool:
    """Whether a cell labels a row of totals."""
    return len(text) < 200 and bool(_TOTAL.fullmatch(plain(text)))
