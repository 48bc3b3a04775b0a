"""What refmatch tells one family has the same sentences as text, as JSON and as a page."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import ClassVar, NamedTuple

from refmatch.common.pages import templates_of
from refmatch.outputs.languages.language import ENGLISH, EXPLAIN, SERVICE, Language, Value


class Text(NamedTuple):
    """A text is a heading or whole sentences, by its key in the translations, with its values."""

    key: str
    values: Mapping[str, Value]
    is_aside: bool = False  # then a page sets it in small print

    def said_in(self, language: Language) -> str:
        return language.say(self.key, **self.values)


Line = Sequence[Text]


class Section(NamedTuple):
    heading: Text
    lines: Sequence[Line]


def text(key: str, /, **values: Value) -> Text:
    """Name one of the texts in explanations.toml."""
    return Text(EXPLAIN + key, values)


def line(key: str, /, **values: Value) -> list[Text]:
    return [text(key, **values)]


class Document(ABC):
    heading: ClassVar[Text]  # of the printed page

    @property
    @abstractmethod
    def title(self) -> Text: ...

    @property
    @abstractmethod
    def sections(self) -> list[Section]: ...

    @property
    @abstractmethod
    def fields(self) -> dict[str, object]:
        """Give the part of the JSON that is the same in every language."""

    def keys_used(self) -> Iterator[str]:
        """Yield each key that needs a translation. A location's name may do without."""
        parts = (
            [heading, *(one for each in lines for one in each)] for heading, lines in self.sections
        )
        for key, values, _ in (self.heading, self.title, *(one for part in parts for one in part)):
            yield key
            terms = (
                term for value in values.values() if isinstance(value, tuple) for term in value
            )
            yield from (term.key for term in terms if term.key.startswith(SERVICE))

    def as_json(self, language: Language = ENGLISH) -> dict[str, object]:
        said = [{"heading": heading, "lines": lines} for heading, lines in self._said_in(language)]
        return {**self.fields, "language": language.code, "text": said}

    def as_lines(self, language: Language = ENGLISH) -> list[str]:
        lines = [self.title.said_in(language)]
        for heading, sentences in self._said_in(language):
            lines += ["", heading, *(f"  {sentence}" for sentence in sentences)]
        return lines

    def as_page(self, language: Language = ENGLISH) -> bytes:
        page = templates_of("refmatch.audit.explanation").get_template("statement.html")
        return page.render(document=self, language=language).encode()

    def _said_in(self, language: Language) -> Iterator[tuple[str, list[str]]]:
        for heading, lines in self.sections:
            said = [" ".join(one.said_in(language) for one in each) for each in lines]
            yield heading.said_in(language), said
