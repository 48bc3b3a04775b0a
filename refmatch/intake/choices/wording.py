"""This says what a question's wording seems to ask for.

No list of words covers every language, so the lists here fail safely. Wording passes without a
warning only if all its words are known, and none could turn the order round unexplained. The other
lists only turn a warning into a stop.
"""

import re
from enum import Enum, auto

from refmatch.domain.spelling import plain_text
from refmatch.intake.choices.headers import ORDINALS


class Asks(Enum):
    NOTHING_KNOWN = auto()
    BEST_FIRST = auto()
    BEST_LAST = auto()
    POINTS = auto()
    TICKS = auto()
    REFUSALS = auto()
    SOMETHING_NEGATED = auto()


_HARMLESS = """
    a about according all among an and answer are area arrange as at available be being below best
    by can canton choice choose city cities column community communities county counties
    destination desired do drag drop each enter family favorite favourite following for go
    household i in indicate into is it like list live living location me means most move
    municipality municipalities my nd next number of office on one option or order our pick place
    please pref prefer preference preferred priority put rank ranked ranking rd region resettle
    resettled resettlement s select settle site sort st starting state th that the their them these
    they this to top town use using want wanted we what where which will wish with would you your
"""
_HARMLESS_WORDS = frozenset((*_HARMLESS.split(), *ORDINALS, "0", "1"))
# These, and numbers, are harmless only in wording that plainly puts the best first.
_ENDS = frozenset(
    ("bottom", "down", "from", "give", "highest", "last", "least", "lowest", "up", "worst")
)
# Such as "top 3" and "from 1 to 5", which only say how many.
_HOW_MANY = re.compile(
    r"\b(?:top|up to|the|these|following) (?:\d+|two|three|four|five|ten)\b(?= [^\W\d])"
    r"|\b(?:from )?1 ?(?:to|-) ?\d+\b|\bno\.? ?(?=\d)"
)

_NOT = r"not|never|cannot|\w+n't|dont"
_GOOD = (
    r"best|most|top|highest|favou?rite|first choice|meilleure?s?|le plus|la plus|mejor(?:es)?|más"
    r"|melhor|migliore|beste[nrs]?|am liebsten"
)
_BAD = (
    r"(?<!at )least(?: favou?rite)?|worst|lowest|last choice|pires?|(?<!au )moins|peor(?:es)?"
    r"|(?<!al )(?<!lo )menos|pior|peggiore|schlechteste[nrs]?|wenigsten"
)
_POLE = rf"\b(?:(?P<bad>{_BAD})|{_GOOD})\b"
# Beside a number, or in "from one to the other", a plainer word names an end of the scale too.
_LOW, _HIGH = rf"{_BAD}|last|bottom|low|bad", rf"{_GOOD}|first|high|good"
_END = rf"\b(?:(?P<bad>{_LOW})|{_HIGH})\b"
_GAP = r"(?:[^\W\d]+\W+)"  # one word
_WORD = r"(?:[^\W\d]+ )"  # one word of the same phrase

# Each of these finds one end of the scale, and says where that end stands.
_FROM_TO = re.compile(
    rf"{_END}\W+{_GAP}{{0,3}}?(?:to|à|au|a|bis|zur|zum)\W+{_GAP}{{0,3}}?(?:{_LOW}|{_HIGH})\b"
)
_NUMBER_IS = re.compile(
    r"\b(?P<number>\d{1,3})['\"]? ?(?:[=:(-]"
    r"|(?:is|being|means|for|to (?:the|your)|as|étant|pour|es|ist|für)\b"
    rf"|(?=(?:{_LOW}|{_HIGH})(?:[,)]|$)))\W*"
    rf"{_GAP}{{0,5}}?\b(?:(?P<bad>{_LOW}|{_NOT})|{_HIGH})\b(?P<rest>[^,;.()\d]*)"
)
_IS_NUMBER = re.compile(
    rf"{_POLE}(?: {_WORD}{{0,2}}(?:is|gets|as|a|with) | ?{_WORD}{{0,2}}[=(:] ?"
    r"|(?<!top) (?=\d+[,)]))"
    r"(?P<number>\d{1,3})\b(?! (?!and )[^\W\d])(?P<rest>)"
)
_COMES = re.compile(rf"{_POLE} {_GAP}{{0,3}}?(?:first|at the top|(?P<last>last|at the bottom))\b")
_COUNTS_DOWN = re.compile(
    r"\b(?:[2-9]|\d\d) (?:down )?to 1\b|\brevers|\b(?:ascending|increasing) (?:order of )?pref"
)

_REFUSES = re.compile(
    r"\b(?:avoid|refus|reject|exclu(?:de|sion)|veto|dislik|unwant|unaccept|unwilling|undesir"
    r"|hate[ds]?\b|rule out|no.go\b|[eé]vit[aeé]|rechaz|(?:ver)?meiden|vermijd|ablehn"
    r"|undvik|избе[гж]|уник|تجنب"
    rf"|(?:{_NOT})\W+{_GAP}{{0,3}}?(?:want|wish|like|live|go|move|accept|consider|willing))"
)
_NEGATES = re.compile(
    rf"\b(?:(?:{_NOT})(?! mind)|pas|jamais|nicht|keine?[nr]?|nunca|não|non|niet|inte|ikke|nie|не"
    r"|لا|no (?:le |te )?(?:quier|quer|dese|gust)\w+)\b"
)
# Such as "leave out any that you do not want", which is no part of what is asked.
_INSTRUCTION = re.compile(
    r"(?:\b(?:leav(?:e|ing) (?=\w)|skip|omit|if\b)"
    r"|(?:^|(?<=[.;:,(?]))\s*(?:please )?(?:do not|don't)(?! want| like| wish))[^.;:()?\[]*"
)
_POINTS = re.compile(
    r"\b(?:points?|scores?|rat(?:e|ings?)|stars?|votes?|weights?|how (?:much|happy|likely)"
    r"|higher|(?:top|highest|larger|largest|bigger|biggest) number|punkte?n?|punt(?:os|i|en)"
    r"|pontos|notez|bewert\w+|califi\w+|балл\w*)\b"
)
_TICKS = re.compile(r"\b(?:tick|check|(?:select|choose|mark) all|all that|coche[rz]|ankreuzen)\b")
_SPEAKS_OF_ORDER = re.compile(r"\b(?:rank|order|sort|arrang)")
_QUESTION_NUMBER = re.compile(
    r"^(?:\w*\d(?:\[\w+\])?\.|q?\d+\)|(?:q|question |section |part )\d+ ?[:.-]"
    r"|\d+ ?[:-](?= (?:\S+ ){3})) "
)


def what_it_asks(wording: str) -> Asks:
    """Judge a header, or a rank's label."""
    text = _plain(wording)
    asked = _INSTRUCTION.sub("", text)
    question = re.split(r"\d ?=", asked)[0]
    opening, *later = re.split(r"(?<=\w\w)[.?] ", question, maxsplit=1)
    if _REFUSES.search(opening):
        return Asks.REFUSALS
    best_last = _has_best_last(asked)
    if best_last:
        return Asks.BEST_LAST
    if best_last is None:
        if _POINTS.search(question):
            return Asks.POINTS
        if (pole := re.search(_POLE, opening)) and pole["bad"]:
            return Asks.REFUSALS
        if _NEGATES.search(re.split(r"[;(]", opening)[0]) or any(map(_is_unfavourable, later)):
            return Asks.SOMETHING_NEGATED
    if _TICKS.search(question) and not speaks_of_order(wording):
        return Asks.TICKS
    # Once the best is plainly first, an instruction beside the question cannot turn it round.
    judged = asked if best_last is False else text
    unknown = {
        word
        for word in re.findall(r"[^\W\d]+|\d+", _HOW_MANY.sub("", judged))
        if not {word, word.removesuffix("s")} & _HARMLESS_WORDS
    }
    if best_last is False:
        unknown = {word for word in unknown - _ENDS if not word.isdigit()}
    return Asks.NOTHING_KNOWN if unknown else Asks.BEST_FIRST


def says_best_first(wording: str) -> bool:
    """Say whether the wording itself puts the best first, as `1 = best` does."""
    return _has_best_last(_INSTRUCTION.sub("", _plain(wording))) is False


def speaks_of_order(wording: str) -> bool:
    return bool(_SPEAKS_OF_ORDER.search(_plain(wording))) or says_best_first(wording)


def names_the_best(wording: str) -> bool:
    """Say whether the wording stands for rank 1 without a number, as `Top choice` does."""
    pole = re.search(_POLE, _plain(wording))
    return bool(pole) and what_it_asks(wording) is Asks.BEST_FIRST


def names_the_worst(wording: str) -> bool:
    """Say whether the wording stands for the last rank, as `Least preferred` does."""
    pole = re.search(_POLE, _plain(wording))
    return bool(pole and pole["bad"])


def _plain(wording: str) -> str:
    return _QUESTION_NUMBER.sub("", plain_text(wording)).replace("lowest number", "1")


def _is_unfavourable(text: str) -> bool:
    pole = re.search(_POLE, text)
    return bool(_REFUSES.search(text) or (pole and pole["bad"]))


def _has_best_last(text: str) -> bool | None:
    """Say whether the best end has the highest number or the last place. None if it is not said."""
    found = (_NUMBER_IS.search(text), _IS_NUMBER.search(text))
    # In "top 3 (best first)", the number is no end of the scale.
    ends = (end for end in found if end and not _COMES.search(end[0]))
    if end := min(ends, key=lambda match: match.start(), default=None):
        is_bad = bool(end["bad"] or _REFUSES.search(end["rest"]))
        return is_bad == (int(end["number"]) <= 1)
    if span := _FROM_TO.search(text):
        return bool(span["bad"] or _COUNTS_DOWN.search(text))
    if (end := _COMES.search(text)) and (end["last"] or not end["bad"]):
        return bool(end["bad"]) != bool(end["last"])
    return True if _COUNTS_DOWN.search(text) else None
