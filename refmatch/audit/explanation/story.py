"""This puts a family's history into sentences, for `explain` and for `refmatch case`."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace

from refmatch.archive.erasures import RunLedger
from refmatch.archive.registers import read_register
from refmatch.archive.runs import run_ledger
from refmatch.audit.explanation.facts import without_cases
from refmatch.audit.explanation.held import held_as_json, held_sections
from refmatch.audit.explanation.pages import Document, Line, Section, Text, line, text
from refmatch.audit.history import Event, histories
from refmatch.audit.holdings import Holdings, holdings_of
from refmatch.audit.standings import RegisterRow, row_of
from refmatch.domain.erased import is_stand_in
from refmatch.domain.register import Standing
from refmatch.errors import InputError
from refmatch.outputs.languages.language import Value, locations, services
from refmatch.storage import Storage
from refmatch.storage.workspace import SYNTHETIC_MARKER


def discreet(events: Iterable[Event], others: Iterable[str]) -> list[Event]:
    """Withhold other families' ids from the reasons that were given for this one."""
    others = list(others)
    return [replace(one, reason=one.reason and without_cases(others, one.reason)) for one in events]


def history_section(events: Iterable[Event]) -> Section:
    return Section(text("heading_history"), list(map(_what_happened, events)))


def _what_happened(event: Event) -> Line:
    values: dict[str, Value] = {"date": f"{event.published_at:%Y-%m-%d}", "run": event.run}
    if event.location:
        values["location"] = locations([event.location])
    if event.left:
        values["old_location"] = locations([event.left])
    if event.happening == "placed":
        keys = [f"event_placed_{event.basis}"]
    elif event.happening == "moved":
        keys = ["event_moved" if event.location else "event_lost", f"moved_{event.cause}"]
    elif event.happening in ("withdrawn", "dropped") and event.left:
        keys = [f"event_{event.happening}", "gave_up"]
    else:
        keys = [f"event_{event.happening}"]
    told = [text(key, **values) for key in keys]
    return [*told, text("reason", reason=event.reason)] if event.reason else told


@dataclass(frozen=True)
class Story(Document):
    """This is where one family stands, all that has happened to it, and all that is held on it."""

    case_id: str
    now: RegisterRow | None  # None if no published run has the family
    standing: Standing | None
    events: list[Event]
    held: Holdings
    synthetic: bool

    heading = text("history_page")

    @property
    def title(self) -> Text:
        return text("history_title", case=self.case_id)

    @property
    def sections(self) -> list[Section]:
        cautions = [Section(text("heading_note"), [line("synthetic")])] if self.synthetic else []
        history = [history_section(self.events)] if self.events else []
        now = Section(text("heading_now"), self._now())
        return [*cautions, now, *history, *held_sections(self.held)]

    def _now(self) -> list[Line]:
        if self.now is None:
            return [line("now_unpublished")]
        if self.now.status == "placed":
            place = locations([self.now.location])
            return [line("now_placed", location=place, quarter=self.now.quarter)]
        if not (self.standing and (terms := self.standing.terms)):
            return [line("not_coming")]
        lines: list[Line] = [line("now_waiting", quarter=str(self.standing.waiting_since))]
        if terms.family.needs:
            lines.append(line("now_needs", services=services(terms.family.needs)))
        if terms.bans:
            lines.append(line("now_bans", locations=locations(sorted(terms.bans))))
        if terms.family.choices:
            lines.append(line("now_choices", locations=locations(terms.family.choices)))
        return lines

    @property
    def fields(self) -> dict[str, object]:
        now = self.now._asdict() if self.now else dict.fromkeys(RegisterRow._fields)
        return {
            **now,
            "case_id": self.case_id,
            "location": now["location"] or None,
            "synthetic": self.synthetic,
            "history": history_as_json(self.events),
            "held": held_as_json(self.held),
        }


def history_as_json(events: Iterable[Event]) -> list[dict[str, object]]:
    return [asdict(one) | {"published_at": one.published_at.isoformat()} for one in events]


def require_not_erased(ledger: RunLedger, case: str, details: Iterable[str] = ()) -> None:
    if is_stand_in(case) or case in ledger.marks:
        raise InputError("That family has been erased, so there is nothing to tell of it.", details)


def story_of(storage: Storage, case: str) -> Story:
    ledger = run_ledger(storage)
    standings, events = read_register(ledger).standings, histories(ledger, case).get(case, [])
    held = holdings_of(ledger, case, standings)
    if is_stand_in(case) or not (events or held.records or held.models):
        left = [f"It is still named in {key}." for key in held.inbox or ()]
        require_not_erased(ledger, case, left)
        raise InputError(
            "No published run has that case, nor any draft or model. Give its id as written.",
            left,
        )
    return Story(
        case_id=case,
        now=row_of(case, standings.get(case), events) if events else None,
        standing=standings.get(case),
        events=discreet(events, standings.keys() - {case}),
        held=held,
        synthetic=storage.read(SYNTHETIC_MARKER) is not None,
    )
