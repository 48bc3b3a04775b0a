"""This puts what a workspace holds on a family into the sections of its page."""

from collections.abc import Iterator
from itertools import groupby
from pathlib import PurePosixPath

from refmatch.archive.run_files import DRAFTS, RUNS
from refmatch.audit.explanation.pages import Line, Section, line, text
from refmatch.audit.holdings import Holdings, Record
from refmatch.common.wording import listed


def held_sections(held: Holdings) -> Iterator[Section]:
    if held.records:
        yield Section(text("heading_held"), [line("held_opening"), line("held_words")])
    for file, records in groupby(held.records, key=lambda record: record.file):
        lines = [one for record in records for one in _record_lines(record)]
        yield Section(text(heading_of(file)), lines)
    elsewhere: list[Line] = [line("held_model", model=model) for model in held.models]
    if held.mentioned_in:
        elsewhere.append(line("held_mention", runs=listed(held.mentioned_in)))
    if held.inbox:
        elsewhere.append(line("held_inbox", files=listed(held.inbox)))
    elif held.inbox is None:
        elsewhere.append(line("held_inbox_unread"))
    if elsewhere:
        yield Section(text("heading_held_elsewhere"), elsewhere)


def heading_of(file: str) -> str:
    """Name the heading, in explanations.toml, under which a file's rows are shown."""
    path = PurePosixPath(file)
    return "heading_held_draft" if path.suffix == ".xlsx" else f"heading_held_{path.stem}"


def _record_lines(record: Record) -> Iterator[Line]:
    published = [name for name in record.runs if not name.startswith((DRAFTS, RUNS))]
    others = dict.fromkeys(name.split("/")[1] for name in record.runs if name not in published)
    where = line("held_in", runs=listed(published)) if published else []
    where += line("held_unpublished", quarters=listed(others)) if others else []
    rows = [
        "; ".join(f"{name}: {' '.join(cell.split())}" for name, cell in row) for row in record.rows
    ]
    yield from (line("held_values", values=row) if row else line("held_id_alone") for row in rows)
    yield [one._replace(is_aside=True) for one in where]


def held_as_json(held: Holdings) -> dict[str, object]:
    records = [one._asdict() | {"rows": list(map(dict, one.rows))} for one in held.records]
    return vars(held) | {"records": records}
