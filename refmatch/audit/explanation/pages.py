"""What refmatch tells one family has the same sentences as text, as JSON and as a page."""

from abc import ABC, abstractmethod
from typing import ClassVar

from refmatch.audit.explanation.words import Section
from refmatch.common.pages import templates_of

SYNTHETIC = "The data is synthetic: this is no real family."


class Document(ABC):
    heading: ClassVar[str]  # of the printed page

    @property
    @abstractmethod
    def title(self) -> str: ...

    @property
    @abstractmethod
    def sections(self) -> list[Section]: ...

    @abstractmethod
    def as_json(self) -> dict[str, object]: ...

    def as_lines(self) -> list[str]:
        lines = [self.title]
        for heading, sentences in self.sections:
            lines += ["", heading, *(f"  {sentence}" for sentence in sentences)]
        return lines

    def as_page(self) -> bytes:
        page = templates_of("refmatch.audit.explanation").get_template("statement.html")
        return page.render(about=self.heading, title=self.title, sections=self.sections).encode()
