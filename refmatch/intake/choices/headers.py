"""The headers that people and form tools put over choices."""

import re
from functools import lru_cache
from itertools import pairwise

from refmatch.domain.spelling import header_key, plain_text, tag_of, undotted

_NAMES = {
    "case_id": "caseid",
    "rank": "rank order choicerank preferencerank choicenumber choiceno preferenceorder",
    "location": "location",
    "choice": "choice preference",  # a location, a rank or a list, as its neighbours show
    "choices": "choices preferences ranking rankings rankedchoices rankedlocations locations",
    "submitted_at": "submittedat submitted submittedon datesubmitted submitdate "
    "submissiondate submissiontime submissiontimestamp timestamp completiontime",
    "review_state": "reviewstate validationstatus",
}
_BY_KEY = {key: name for name, keys in _NAMES.items() for key in keys.split()}

ORDINALS = (
    *("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth"),
    *("tenth", "eleventh", "twelfth", "thirteenth", "fourteenth", "fifteenth"),
)
_CARDINALS = ("one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")
_NOUN = "(?:(?:location)?(?:choice|preference)|pref|rank|option)"
_ORDINAL = rf"[0-9]{{1,4}}(?:st|nd|rd|th)|{'|'.join(ORDINALS)}"
_RANKED = re.compile(
    rf"{_NOUN}(?:no|number)?([0-9]{{1,4}})|({_ORDINAL}){_NOUN}?(?:location)?|([0-9]{{1,4}}){_NOUN}"
)
# The first ordinals of French, Spanish, Portuguese, Italian and German, with any ending.
_OTHER_ORDINALS = (
    "premi[eè]re?|primer[oa]?|primeir[oa]|prim[oa]|erste[rs]?|erstwahl|erstwunsch",
    "deuxi[eè]me|second[eoa]|segund[oa]|zweite[rs]?|zweitwahl|zweitwunsch",
    "troisi[eè]me|tercer[oa]?|terceir[oa]|terz[oa]|dritte[rs]?|drittwahl|drittwunsch",
    "quatri[eè]me|[cq]uart[oa]|vierte[rs]?",
    "cinqui[eè]me|quint[oa]|fünfte[rs]?",
)
_OTHER_ORDINAL = re.compile("|".join(f"({words})" for words in _OTHER_ORDINALS))
_NUMBER = re.compile(r"[0-9]{1,9}(?:[.,][0-9]+)?")


def choice_header(header: str) -> str | None:
    """Our name for it. A form may put a group or a number before it, or a tag after a label."""
    last_part = re.split(r"/|(?<! )-|^[Qq]?\d+[.):] ", header)[-1]
    for text in (tag_of(header), header, last_part):
        if text and (name := _BY_KEY.get(header_key(text))):
            return name
        if text and (rank := _rank_in_words(text)):
            return f"choice_{rank}"
    return None


def is_choice_column(ours: str) -> bool:
    return choice_header(ours) == ours


def rank_of(cell: str) -> int | None:
    """From `2`, `2.0`, `2nd` or `Second choice`. Ranks start at 1."""
    if digits := re.fullmatch(r"#?([0-9]{1,4})\.?", undotted(cell)):
        return int(digits[1]) or None
    return _rank_in_words(cell)


def ranks_in(text: str) -> list[int]:
    """List each number and ordinal in a text, whatever words stand round them."""
    ranks, words = [], re.findall(r"\d{1,9}|[^\W\d]+", plain_text(text))
    for before, word in pairwise(["", *words]):
        if word.isdecimal():
            ranks.append(int(word))
        elif word in _CARDINALS and re.fullmatch(f"{_NOUN}|number", before):
            ranks.append(_CARDINALS.index(word) + 1)
        elif word in ORDINALS:
            ranks.append(ORDINALS.index(word) + 1)
        elif other := _OTHER_ORDINAL.fullmatch(word):
            ranks.append(other.lastindex or 0)
    return ranks


@lru_cache(maxsize=1 << 12)
def number_in(cell: str) -> float | None:
    """Return the one number that a cell gives a location, as in `2`, `0.5` or `1 (best)`."""
    if _NUMBER.fullmatch(cell):
        return float(cell.replace(",", "."))
    if plain_text(cell) in _CARDINALS:
        return _CARDINALS.index(plain_text(cell)) + 1
    ranks = set(ranks_in(cell))
    is_signed = plain_text(cell).startswith(("-", "<", ">"))
    return rank_of(cell) or (ranks.pop() if len(ranks) == 1 and not is_signed else None)


def _rank_in_words(text: str) -> int | None:
    if re.search(r"\d\W+\d", text) or not (match := _RANKED.fullmatch(header_key(text))):
        return None
    word = match[match.lastindex or 0]
    return ORDINALS.index(word) + 1 if word in ORDINALS else int(word.rstrip("stndrh")) or None
