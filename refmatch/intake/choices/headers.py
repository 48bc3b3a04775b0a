"""The headers that people and form tools put over choices."""

import re

from refmatch.domain.spelling import header_key, tag_of, undotted

_NAMES = {
    "case_id": "caseid",
    "rank": "rank order choicerank preferencerank choicenumber choiceno preferenceorder",
    "location": "location",
    "choice": "choice preference",  # a location, a rank or a list, as its neighbours show
    "choices": "choices preferences ranking rankings rankedchoices rankedlocations locations",
    "submitted_at": "submittedat submitted submittedon datesubmitted submissiondate "
    "submissiontime submissiontimestamp timestamp completiontime",
    "review_state": "reviewstate validationstatus",
}
_BY_KEY = {key: name for name, keys in _NAMES.items() for key in keys.split()}

_ORDINALS = (
    *("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth"),
    *("tenth", "eleventh", "twelfth", "thirteenth", "fourteenth", "fifteenth"),
)
_NOUN = "(?:(?:location)?(?:choice|preference)|pref|rank|option)"
_ORDINAL = rf"[0-9]{{1,4}}(?:st|nd|rd|th)|{'|'.join(_ORDINALS)}"
_RANKED = re.compile(
    rf"{_NOUN}(?:no|number)?([0-9]{{1,4}})|({_ORDINAL}){_NOUN}?(?:location)?|([0-9]{{1,4}}){_NOUN}"
)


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


def _rank_in_words(text: str) -> int | None:
    if re.search(r"\d\W+\d", text) or not (match := _RANKED.fullmatch(header_key(text))):
        return None
    word = match[match.lastindex or 0]
    return _ORDINALS.index(word) + 1 if word in _ORDINALS else int(word.rstrip("stndrh")) or None
