"""This says what a question's wording seems to ask for.

No list of words covers every language, so the lists here fail safely. Wording passes in silence
only if each of its words is known to be harmless. The other lists turn a warning into a stop.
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
    bottom by can cantons choice choose city cities column community communities county counties
    destination desired do down drag drop each enter family favorite favourite five following for
    four from give go highest household i in indicate is it last least like list live living
    location lowest me means most move municipality municipalities my nd next no number of office on
    one option or order our pick place please pref prefer preference preferred priority put rank
    ranked ranking rd region resettle resettled resettlement s select settle site sort st starting
    state ten th that the their them these they this three to top town two up use using want wanted
    we what where which will wish with worst would you your
"""
_HARMLESS_WORDS = frozenset((*_HARMLESS.split(), *ORDINALS))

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
_GAP = r"(?:[^\W\d]+\W+)"  # one word

# Each of these finds one end of the scale, and says where that end stands.
_FROM_TO = re.compile(
    rf"{_POLE}\W+{_GAP}{{0,3}}?(?:to|à|au|a|bis|zur|zum)\W+{_GAP}{{0,3}}?(?:{_BAD}|{_GOOD})\b"
)
_NUMBER_IS = re.compile(
    r"(?P<number>\d+)['\"]? ?(?:[=:(-]|(?:is|being|means|for|as|étant|pour|es|ist|für)\b)\W*"
    rf"{_GAP}{{0,5}}?\b(?:(?P<bad>{_BAD}|{_NOT})|{_GOOD})\b"
)
_IS_NUMBER = re.compile(rf"{_POLE}(?: [^\W\d]+){{0,2}} ?(?:[=(]|is|gets|as) ?(?P<number>\d+)")
_COMES = re.compile(rf"{_POLE} {_GAP}{{0,3}}?(?:first|(?P<last>last|at the bottom))\b")
_COUNTS_DOWN = re.compile(r"\b(?:[2-9]|\d\d) (?:down )?to 1\b|\brevers")

_REFUSES = re.compile(
    r"\b(?:avoid|refus|reject|exclu[ds]|veto|dislik|unwant|unaccept|unwilling|undesir|hate"
    r"|rule out|[eé]vit[aeé]|rechaz|(?:ver)?meiden|vermijd|ablehn|undvik|избе[гж]|уник|تجنب)"
    rf"|\b(?:{_NOT})\W+{_GAP}{{0,3}}?(?:want|wish|like|live|go|move|accept|consider|willing)"
)
_NEGATES = re.compile(
    rf"\b(?:{_NOT}|pas|jamais|nicht|keine?[nr]?|nunca|não|non|niet|inte|ikke|nie|не|لا"
    r"|no (?:le |te )?(?:quier|quer|dese|gust)\w+)\b"
)
# Such as "leave out any that you do not want", which is no part of what is asked.
_INSTRUCTION = re.compile(
    r"(?:\b(?:leave|skip|omit|if)\b|(?:^|(?<=[.;:,(?]))\s*(?:please )?(?:do not|don't))[^.;:()?\[]*"
)
_POINTS = re.compile(
    r"\b(?:points?|scores?|rat(?:e|ings?)|stars?|votes?|weights?|how (?:much|happy|likely)"
    r"|higher|(?:highest|larger|largest|bigger|biggest) number|punkte?n?|punt(?:os|i|en)|pontos"
    r"|notez|bewert\w+|califi\w+|балл\w*)\b"
)
_TICKS = re.compile(r"\b(?:tick|check|(?:select|choose|mark) all|all that|coche[rz]|ankreuzen)\b")
_SPEAKS_OF_ORDER = re.compile(r"\b(?:rank|order|sort|arrang)")
_QUESTION_NUMBER = re.compile(r"^q?\d+[.):] ")


def what_it_asks(wording: str) -> Asks:
    text = _plain(wording)
    question = re.split(r"\d ?=", _INSTRUCTION.sub("", text))[0]
    if _REFUSES.search(question):
        return Asks.REFUSALS
    best_last = _has_best_last(text)
    if best_last:
        return Asks.BEST_LAST
    if best_last is None:
        if _POINTS.search(question):
            return Asks.POINTS
        if (pole := re.search(_POLE, question)) and pole["bad"]:
            return Asks.REFUSALS
        if _NEGATES.search(re.split(r"[.;(?]", question)[0]):
            return Asks.SOMETHING_NEGATED
    if _TICKS.search(question) and not speaks_of_order(wording):
        return Asks.TICKS
    words = re.findall(r"[^\W\d]+", text)
    harmless = all({word, word.removesuffix("s")} & _HARMLESS_WORDS for word in words)
    return Asks.BEST_FIRST if harmless else Asks.NOTHING_KNOWN


def says_best_first(wording: str) -> bool:
    """Say whether the wording itself puts the best first, as `1 = best` does."""
    return _has_best_last(_plain(wording)) is False


def speaks_of_order(wording: str) -> bool:
    return bool(_SPEAKS_OF_ORDER.search(_plain(wording))) or says_best_first(wording)


def _plain(wording: str) -> str:
    return _QUESTION_NUMBER.sub("", plain_text(wording)).replace("lowest number", "1")


def _has_best_last(text: str) -> bool | None:
    """Say whether the best end has the highest number or the last place. None if it is not said."""
    if span := _FROM_TO.search(text):
        return bool(span["bad"] or _COUNTS_DOWN.search(text))
    ends = filter(None, (_NUMBER_IS.search(text), _IS_NUMBER.search(text)))
    if end := min(ends, key=lambda match: match.start(), default=None):
        return bool(end["bad"]) == (int(end["number"]) <= 1)
    if (end := _COMES.search(text)) and (end["last"] or not end["bad"]):
        return bool(end["bad"]) != bool(end["last"])
    return True if _COUNTS_DOWN.search(text) else None
