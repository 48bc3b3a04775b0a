"""This heeds a title, a footnote or a sheet's name, which may be all that gives the question."""

from itertools import islice, takewhile

from refmatch.intake.choices.headers import choice_header
from refmatch.intake.choices.wording import Asks, what_it_asks
from refmatch.intake.raw_table import RawTable

_MOST_FOOTNOTES = 10


def heed_titles(raw: RawTable) -> None:
    """Put a title into the headers of the choices if it says that the best is not first."""
    above = takewhile(lambda item: item[0] < raw.header_row, raw.grid.rows.items())
    titles = [" ".join(filter(None, row)) for _, row in above]
    last = (list(filter(None, row)) for row in reversed(raw.grid.rows.values()))
    notes = islice(takewhile(lambda cells: len(cells) == 1, last), _MOST_FOOTNOTES)
    titles += [note for (note,) in notes if what_it_asks(note) is Asks.BEST_LAST]
    headers = [text for text in raw.header if heads_choices(raw, text)]
    contrary = {Asks.REFUSALS, Asks.BEST_LAST}
    if any(map(raw.context.locations.find, headers)):
        contrary.add(Asks.POINTS)
    title = next((one for one in (*titles, raw.grid.sheet) if what_it_asks(one) in contrary), None)
    if title and any("choice" in text.lower() for text in headers):
        problem = (
            "the title may speak of refusals or a reversed order, but the headers are followed"
        )
        raw.log.warn(problem, "Check that the first choice is the best.", value=title)
    elif title:
        raw.header[:] = [f"{title} [{text}]" if text in headers else text for text in raw.header]


def heads_choices(raw: RawTable, header: str) -> bool:
    """Say whether a header is only a rank or a location, so that wording can go before it."""
    is_choice = (choice_header(header) or "").startswith(("choice", "rank"))
    is_place = raw.context.locations.find(header) is not None
    # A number that is also a location could be either, and so stays as it is.
    return "[" not in header and header.isdigit() != (is_choice or is_place)
