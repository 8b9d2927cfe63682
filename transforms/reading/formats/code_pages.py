"""Telling which code page a text is in, where it is not Unicode.

General detectors weigh whole sentences, and often err on a table with a few names in it. Here each
code page is asked whether it makes words of those names.
"""

import codecs
import math
import re
from collections import Counter
from dataclasses import dataclass

LABELS = {
    "cp1250": "Windows-1250",
    "cp1251": "Windows-1251",
    "cp1252": "Windows-1252",
    "gb18030": "GBK",
    "cp932": "Shift-JIS",
    "cp949": "cp949",
}

_WORD = re.compile(rb"[A-Za-z\x80-\xff]+")
# What 1251 and 1252 keep below 0xC0 and tables do use: quotes, dashes, °, ±, µ, №, ², €.
_SIGNS = b"\x80\x84\x85\x88\x89\x91\x92\x93\x94\x95\x96\x97\x99\xa0\xa3\xa7\xa9\xab\xad\xae"
_SIGNS += b"\xaa\xb0\xb1\xb2\xb3\xb5\xb7\xb9\xba\xbb\xbc\xbd\xbe"
_SPACED = bytes.maketrans(b"\x92\x96\x97\xa0\xb0\xb7", b" " * 6)  # those that stand within words
_LOW_LETTERS = "Ёё".encode("cp1251") + "ŠšŽžŒœ".encode("cp1252")
_RUSSIAN = re.compile("[А-ЯЁ]*[а-яё]*|(?:[А-ЯЁ]+[а-яё]{2,})+[А-ЯЁ]*|[кмд]+[А-Я][а-я]*")
_LIKE_LATIN = frozenset("АВЕКМНОРСТХ".encode("cp1251"))

# The letters beyond ASCII of each language. A word should keep to one of them.
_ALPHABETS = {
    # German, French, Spanish, Portuguese, Italian, and the Nordic languages
    "cp1252": ("äöüß", "àâçéèêëîïôùûœ", "áéíñóúü", "áàâãçéêíóôõú", "àèéìòù", "åæøäöé"),
    # Polish, Czech, Slovak, Hungarian, Croatian, Romanian, German
    "cp1250": (
        "ąćęłńóśźż",
        "áčďéěíňóřšťúůýž",
        "áäčďéíľňóôšťúýž",
        "áéíóöőúüű",
        "čćđšž",
        "ăâîşţ",
        "äöüß",
    ),
}
# Signs that may touch a word. Most others, such as £ and ¹, are letters in Windows-1250.
_BESIDE_WORDS = re.compile(r"(?<=m)[²³]|[ºª°±µ²«»„“”‘’–—…·§©®™€\xa0\xad×]")
# Where ñ, è, ê, ã and the like stand in Western words; 1250 has ń, č, ę, ă at their codes.
_WESTERN = re.compile(
    r"[aeiou]ñ[aeiouáéíó]|è[b-z]{1,2}e|ès$|ê[tmns]|ã[oe]|õe|[àòù]$|^à|ø[^aeiouáéí]|å"
)
# Where no Western language has them, and spellings that only the East has.
_NOT_WESTERN = re.compile(r"[ìòù][a-z]|õ(?!e)|ê[^tmnslv]|[cr]z|sz|[wý]")
_SLAVIC = re.compile(r"k|[dnsz]n[aeiouyí]|ov[aáé]")

# The characters of everyday use: signs, kana, and the first level of each national standard.
_EVERYDAY = {
    "gb18030": re.compile(rb"[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]"),
    "cp949": re.compile(rb"[\xa1-\xa3\xb0-\xc8][\xa1-\xfe]"),
    "cp932": re.compile(rb"[\x81-\x83\x87-\x98].", re.DOTALL),
}
# Names hold some rare characters. Text in another code page gives far more of them.
_EVERYDAY_SHARE = 0.75
# The hanzi in the first level of GB 2312 are taken as equally likely, but for those of meters,
# their makers and their tests, which are taken as ten times likelier.
_HANZI = 3755
_OF_THE_TRADE = (
    "表水电气热能燃流量计仪器型号式单三相智冷合格不检定测试校准公司厂科技集团市区省东南西北中"
)
# Rough shares, in percent, of the first consonants, vowels and last consonants in Korean nouns.
_JAMO = (
    (13, 0.7, 6, 9, 0.8, 7, 5, 4.5, 0.2, 9, 0.3, 22, 9, 0.2, 3, 1, 1.5, 1.5, 7),
    (19, 6, 1.5, 0.02, 11, 4, 6, 1, 11, 3, 0.1, 1, 1.5, 9, 1.5, 0.03, 0.5, 1.5, 8, 0.5, 14),
    (
        46,
        8,
        0.05,
        0.01,
        16,
        0.01,
        0.02,
        0.05,
        7,
        *[0.01] * 7,
        4,
        2,
        0.05,
        0.4,
        0.1,
        15,
        *[0.03] * 6,
    ),
)
# Names and loan words follow those shares loosely: this part may be any of cp949's usual syllables.
_ANY_SYLLABLE, _HANGUL = 0.25, 2350
# Korean puts spaces between its words, and Chinese seldom does.
_SPACE_ODDS = 20
# A code page is sure when it makes the text this many times likelier than the next does.
_SURE_ODDS = 100


@dataclass(frozen=True)
class Guess:
    """A code page; `rival` is another that the text could well be in."""

    encoding: str
    sure: bool
    rival: str | None = None


def guess_code_page(sample: bytes) -> Guess | None:
    """The code page of some text that is not all ASCII; None if it is none of `LABELS`."""
    words = {word for word in set(_WORD.findall(sample)) if not word.isascii()}
    plain = _russian_or_western(sample)
    if eastern := east_asian(sample):
        # Capitals such as СГБМ pair up into everyday Chinese or Korean; lower case does not.
        if plain and plain.encoding == "cp1251" and all(map(_is_russian, words)):
            return Guess("cp1251", plain.sure and len(words) > 2, eastern.encoding)
        return eastern
    return _latin(words, plain) or plain


def _is_russian(word: bytes) -> bool:
    text = re.sub("[A-Za-z№«»]", "", word.decode("cp1251", errors="replace"))
    return bool(_RUSSIAN.fullmatch(text))


def _russian_or_western(sample: bytes) -> Guess | None:
    """Russian words are wholly beyond ASCII, and Western ones have an accent here and there."""
    votes: Counter[str] = Counter()
    for word in {word.strip(_SIGNS) for word in set(_WORD.findall(sample.translate(_SPACED)))}:
        high = bytes(byte for byte in word if byte > 0x7F)
        if not high or word == "à".encode("cp1252"):  # a French word, and a Russian one
            continue
        if any(byte < 0xC0 and byte not in _LOW_LETTERS for byte in high):
            votes["other"] += 2
        elif len(high) > 2 and len(high) > len(word) / 2:
            russian = _RUSSIAN.fullmatch(high.decode("cp1251", errors="replace"))
            votes["cp1251" if russian else "other"] += 2
        elif len(high) == len(word) or (word.upper() == word and _LIKE_LATIN.issuperset(high)):
            votes["cp1251"] += 1
        else:
            votes["cp1252"] += 2
    russian_signs = b"\xb9" in sample  # №
    best = "cp1251" if votes["cp1251"] + russian_signs > votes["cp1252"] else "cp1252"
    if votes["other"] > votes[best] / 2:
        return None
    rival = votes["cp1252" if best == "cp1251" else "cp1251"]
    return Guess(best, not votes or votes[best] >= max(2, 3 * rival))


def _latin(words: set[bytes], plain: Guess | None) -> Guess | None:
    """Windows-1250, or 1252 in doubt of it; None where `plain` stands."""
    latin = [word for word in words if re.search(rb"[a-z]|[A-Z].*[A-Z]", word)]
    latin = [word for word in latin if not re.search(rb"[\x80-\xff]{5}", word)]
    if len(latin) <= len(words) / 2:
        return None
    texts = {page: [word.decode(page, errors="replace") for word in latin] for page in _ALPHABETS}
    odd = {page: sum(not _is_word(text, page) for text in texts[page]) for page in _ALPHABETS}
    pairs = zip(texts["cp1252"], texts["cp1250"], strict=True)
    differing = [west.lower() for west, east in pairs if west != east and "m³" not in west]
    if not differing or odd["cp1250"] > min(odd["cp1252"], len(latin) / 4):
        return None
    if odd["cp1250"] < odd["cp1252"]:
        return Guess("cp1250", odd["cp1252"] - odd["cp1250"] > 1, "cp1252")
    if plain and plain.encoding == "cp1251":
        return None
    unusual = [word for word in differing if _NOT_WESTERN.search(word) or not _WESTERN.search(word)]
    if len(unusual) <= len(differing) / 4:
        return None
    eastern = [word for word in unusual if _NOT_WESTERN.search(word) or _SLAVIC.search(word)]
    if len(eastern) >= len(differing) / 2:
        return Guess("cp1250", False, "cp1252")
    return Guess("cp1252", False, "cp1250")


def _is_word(text: str, page: str) -> bool:
    if page == "cp1250":
        text = re.sub(r"\b[dck]?mł", "m", text)  # m³ is common, and no Polish word
    letters = {mark for mark in _BESIDE_WORDS.sub("", text).lower() if not mark.isascii()}
    return any(letters <= set(alphabet) for alphabet in _ALPHABETS[page])


def east_asian(sample: bytes) -> Guess | None:
    """GBK, Shift-JIS or cp949, if one of them makes everyday characters of the text."""
    fitting = {page: marks for page in _EVERYDAY if (marks := _everyday(sample, page))}
    if "gb18030" in fitting and "cp949" in fitting:  # every Korean syllable is also a hanzi
        odds = sum(math.log(_chance_in_korean(mark) * _HANZI) for mark in fitting["cp949"])
        odds -= math.log(10) * len(fitting["gb18030"].intersection(_OF_THE_TRADE))
        odds += math.log(_SPACE_ODDS) * bool(re.search(rb"[\xa1-\xfe] [\xb0-\xc8]", sample))
        best, rival = ("cp949", "gb18030") if odds > 0 else ("gb18030", "cp949")
        return Guess(best, abs(odds) > math.log(_SURE_ODDS), rival)
    for page, marks in fitting.items():
        return Guess(page, len(marks) > 3 and len(fitting) == 1)
    return None


def _everyday(sample: bytes, page: str) -> set[str]:
    """The text's distinct characters of two bytes, if it reads well in a code page."""
    try:
        text = codecs.getincrementaldecoder(page)().decode(sample)
    except UnicodeDecodeError:
        return set()
    codes = {mark: mark.encode(page, errors="replace") for mark in set(text) if not mark.isascii()}
    wide = {mark for mark, code in codes.items() if len(code) > 1}  # not half-width kana
    everyday = sum(bool(_EVERYDAY[page].fullmatch(codes[mark])) for mark in wide)
    if not wide or everyday < _EVERYDAY_SHARE * len(wide):
        return set()
    # In Shift-JIS, ’ or Ś and the letter after it make one kanji, but seldom two in a row.
    if page == "cp932" and not re.search("[\u3000-\u9fff]{2}", text):
        return set()
    return wide


def _chance_in_korean(mark: str) -> float:
    syllable = ord(mark) - ord("가")
    if not 0 <= syllable < 11_172:  # a sign says nothing, and a Chinese character is rare
        return 1e-6 if mark.isalpha() else 1 / _HANZI
    places = (syllable // 588, syllable // 28 % 21, syllable % 28)
    usual = math.prod(shares[place] / 100 for shares, place in zip(_JAMO, places, strict=True))
    return (1 - _ANY_SYLLABLE) * usual + _ANY_SYLLABLE / _HANGUL
