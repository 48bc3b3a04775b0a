"""A language says refmatch's sentences and the agency's own names, as plain text or for a page."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from importlib.resources import files
from typing import NamedTuple

from markupsafe import Markup, escape

from refmatch.domain.spelling import folded

VALUE = re.compile(r"\{([^{}]*)\}")
EXPLAIN = "explain."
# The keys of the agency's own words begin with one of these. Braces in them mean nothing.
LOCATION, SERVICE, PROFILE, OUTCOME = "location: ", "service: ", "profile: ", "outcome"

_RIGHT_TO_LEFT = {"ar", "ckb", "dv", "fa", "he", "prs", "ps", "rhg", "sd", "ug", "ur", "yi"}
_RIGHT_TO_LEFT |= {"acm", "aii", "ajp", "apc", "apd", "ary", "arz", "bal", "haz", "sdh", "syr"}
_RIGHT_TO_LEFT_SCRIPTS = {"adlm", "arab", "hebr", "nkoo", "rohg", "syrc", "thaa"}


def _english(file: str, prefix: str = "") -> dict[str, str]:
    texts = tomllib.loads(files("refmatch.outputs.languages").joinpath(file).read_text("utf-8"))
    return {prefix + key: text for key, text in texts.items()}


FORM_SENTENCES = _english("forms.toml")
SENTENCES = FORM_SENTENCES | _english("explanations.toml", EXPLAIN)


class Term(NamedTuple):
    """A term is some of the agency's own words, with their key in the translations."""

    key: str
    english: str


def locations(names: Iterable[str]) -> tuple[Term, ...]:
    return tuple(Term(LOCATION + name, name) for name in names)


def services(names: Iterable[str]) -> tuple[Term, ...]:
    return tuple(Term(SERVICE + name, name) for name in sorted(names))


Value = str | int | tuple[Term, ...]


@dataclass(frozen=True)
class Language:
    name: str  # as XLSForm wants it, such as "Arabic (ar)"
    code: str
    texts: Mapping[str, str]  # what the translations give, by folded key

    @property
    def direction(self) -> str:
        """Give "rtl" or "ltr". A script in the code, as in ku-Arab, goes before the language."""
        language, *tags = self.code.lower().split("-")
        scripts = {tag for tag in tags if len(tag) == 4 and tag.isalpha()}
        is_rtl = scripts & _RIGHT_TO_LEFT_SCRIPTS if scripts else language in _RIGHT_TO_LEFT
        return "rtl" if is_rtl else "ltr"

    def lacks(self, key: str) -> bool:
        """Say whether English has to stand in for this key."""
        return self.code != ENGLISH.code and folded(key) not in self.texts

    def term(self, term: Term) -> str:
        return self.texts.get(folded(term.key), term.english)

    def location(self, name: str) -> str:
        return self.term(*locations([name]))

    def say(self, key: str, /, **values: Value) -> str:
        return VALUE.sub(lambda name: self._plain(values[name[1]]), self._sentence(key))

    def html(self, key: str, /, **values: Value) -> Markup:
        """Say a sentence on a page, where neither a value nor English may upset the direction."""
        pieces = VALUE.split(self._sentence(key))  # every other one is a value's name
        text = Markup().join(
            self._isolated(values[piece]) if at % 2 else escape(piece)
            for at, piece in enumerate(pieces)
        )
        return (
            Markup('<span lang="en" dir="ltr">{}</span>').format(text) if self.lacks(key) else text
        )

    def _sentence(self, key: str) -> str:
        return self.texts.get(folded(key), SENTENCES[key])

    def _spellings(self, term: Term) -> list[str]:
        """A translated location keeps its own name beside it, as on a ticket or a road sign."""
        own = [term.english] if term.key.startswith(LOCATION) else []
        return list(dict.fromkeys([self.term(term), *own]))

    def _plain(self, value: Value) -> str:
        if not isinstance(value, tuple):
            return str(value)
        names = map(self._spellings, value)
        return ", ".join(f"{name} ({own[0]})" if own else name for name, *own in names)

    def _isolated(self, value: Value) -> Markup:
        def one(text: str) -> Markup:
            is_safe = self.direction == "ltr" and text.isascii()
            return escape(text) if is_safe else Markup("<bdi>{}</bdi>").format(text)

        if not isinstance(value, tuple):
            return one(str(value))
        names = (list(map(one, self._spellings(term))) for term in value)
        return Markup(", ").join(
            Markup("{} ({})").format(name, *own) if own else name for name, *own in names
        )


ENGLISH = Language("English (en)", "en", {})
