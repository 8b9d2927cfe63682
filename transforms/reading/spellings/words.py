"""Verdicts, kinds and stages. A word that is not listed is never guessed."""

import re
from functools import cache

from transforms.identity import fold
from transforms.reading.spellings.cells import UnreadableError, plain

_YES = "yes, y, true, да, истина"
_NO = "no, n, false, нет, ложь"
_PASS = """pass, passed, p, ok, okay, good, accept, accepted, approved, fit, conforms, conforming,
    compliant, in tolerance, within tolerance, within limits, satisfactory, ✓, ✔, годен, годна,
    годно, годный, годные, пригоден, пригодна, пригодно, пригодный, соответствует, соотв, норма,
    в норме, в допуске, исправен, прошел, пройдена, пройден, пройдено, положительный, удовл,
    удовлетворительно, пригоден к применению, годен к применению, годен к эксплуатации"""
_FAIL = """fail, failed, failure, f, nok, not ok, ng, bad, reject, rejected, unfit, not passed,
    nonconforming, noncompliant, out of tolerance, oot, out of limits, unsatisfactory, defective,
    ✗, ✘, брак, забракован, забракована, забраковано, не годен, не годна, не годно, негодный,
    негодные, непригоден, непригодна, непригодно, непригодный, не соответствует, не соотв,
    не в допуске, вне допуска, неисправен, не прошел, не пройдена, не пройден, не пройдено,
    отрицательный, неуд, неудовлетворительно, отказ, непригоден к применению,
    не годен к применению, не годен к эксплуатации"""

_WORDS = {
    "result": {"pass": f"{_PASS}, {_YES}", "fail": f"{_FAIL}, {_NO}"},
    # Under a header that asks a question, 1 and 0 answer it. Under "result", 0 may mean no fault.
    "passed": {"pass": f"{_PASS}, {_YES}, 1, 1.0, t", "fail": f"{_FAIL}, {_NO}, 0, 0.0"},
    "failed": {"pass": f"pass, passed, {_NO}, 0, 0.0", "fail": f"fail, failed, {_YES}, 1, 1.0"},
    "kind": {
        "primary": "primary, initial, first, первичная, первичный, перв",
        "periodic": """periodic, periodical, subsequent, routine, scheduled, regular,
            reverification, периодическая, периодический, очередная, плановая, период""",
        "check": """check, inspection, spot check, intermediate check, sample, sampling,
            инспекционная, контрольная, выборочная, проверка, контроль""",
        "complaint": """complaint, customer complaint, dispute, жалоба, по жалобе, рекламация,
            претензия, экспертная""",
        "after_repair": """after repair, post repair, repair, repaired, после ремонта,
            первичная после ремонта, послеремонтная, ремонт""",
    },
    "stage": {
        "as_found": """as found, found, as received, before, before adjustment, до, до регулировки,
            до настройки, до юстировки, до ремонта""",
        "as_left": """as left, left, as returned, after, after adjustment, после, после регулировки,
            после настройки, после юстировки, после ремонта""",
    },
}
_EMPTY = re.compile(r"[-‐‑‒–—−]*|null|none|nan|<na>|\\n")
_TOTAL = re.compile(
    r"(grand |sub-?)?totals?( (for|of|rows|records|by)\b.*)?\W*(:[\d\s]*)?|sum\W*|(.* )?total:?"
    r"|(общий |промежуточный )?(итого?|всего)\b.*|.* итог|сумма\W*|\(\d+ rows?( affected)?\)"
)
_FOOTER = re.compile(
    r"#\s|(generated|exported|printed|prepared|signed|signature|report|page|end of|notes?|source)\b"
    r"|(отч[её]т|сформирован|выгружен|поверитель|подпись|исполнитель|составил|начальник"
    r"|руководитель|примечани|страница)"
)


def _key(text: str) -> str:
    bare = re.sub(r"(?<=\w)\s+(verification|поверка)$", "", plain(text))
    return re.sub(r"(?<=\w)[-_](?=\w)|[.!]+$", "", fold(bare))


@cache
def _vocabulary(name: str) -> dict[str, str]:
    return {_key(word): ours for ours, words in _WORDS[name].items() for word in words.split(",")}


def is_word(vocabulary: str, text: str) -> bool:
    """Whether a vocabulary has a word."""
    return _key(text) in _vocabulary(vocabulary)


def read_word(vocabulary: str, text: str) -> str | None:
    """Our word for the user's; None for an empty cell."""
    if found := _vocabulary(vocabulary).get(_key(text)):
        return found
    if _EMPTY.fullmatch(plain(text)):
        return None
    *others, last = _WORDS[vocabulary]
    raise UnreadableError(
        f"is not {', '.join(others)} or {last}; if it means one, say so in values under [[sources]]"
    )


def is_footer(text: str) -> bool:
    """Whether a cell starts a comment, or what a report prints under its table."""
    return bool(_FOOTER.match(plain(text[:200])))


def is_total(text: str) -> bool:
    """Whether a cell labels a row of totals."""
    return len(text) < 200 and bool(_TOTAL.fullmatch(plain(text)))
