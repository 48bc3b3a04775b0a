"""This puts a family's history into sentences, for `explain` and for `refmatch case`."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace

from refmatch.archive.registers import read_register
from refmatch.archive.runs import run_ledger
from refmatch.audit.explanation.facts import without_cases
from refmatch.audit.explanation.pages import SYNTHETIC, Document
from refmatch.audit.explanation.words import Section
from refmatch.audit.history import Cause, Event, histories
from refmatch.audit.standings import RegisterRow, row_of
from refmatch.common.wording import listed
from refmatch.domain.register import Standing
from refmatch.errors import InputError
from refmatch.storage import Storage
from refmatch.storage.workspace import SYNTHETIC_MARKER

_HOW = {
    "choice": ", which was one of your choices",
    "inferred": ", which was on a list inferred for you",
    "outcome": ", by its predicted result",
    "tie": ", where it has a tie",
    "override": ", by an officer's decision",
}
_BECAUSE: dict[Cause | None, str] = {
    "revision": "The agency ran the whole quarter's lottery again.",
    "released": "That place no longer had room for your family, or was no longer open to it.",
    "override": "An officer of the agency decided this.",
    "tie": "Your family has a tie there, such as relatives.",
}
NOT_COMING = "The agency's records say that your family is not coming, so it holds no place."


def discreet(events: Iterable[Event], others: Iterable[str]) -> list[Event]:
    """Withhold other families' ids from the reasons that were given for this one."""
    others = list(others)
    return [replace(one, reason=one.reason and without_cases(others, one.reason)) for one in events]


def sentence_of(event: Event) -> str:
    text = f"{event.published_at:%Y-%m-%d}, {event.run}: {_what_happened(event)}"
    return f"{text} The reason given was: {event.reason}" if event.reason else text


def _what_happened(event: Event) -> str:
    if event.happening == "placed":
        return f"Your family was placed in {event.location}{_HOW[event.basis or '']}."
    if event.happening == "moved" and event.location:
        return (
            f"Your family was moved from {event.left} to {event.location}. {_BECAUSE[event.cause]}"
        )
    if event.happening == "moved":
        return (
            f"Your family lost its place in {event.left}, and had to wait. {_BECAUSE[event.cause]}"
        )
    gave_up = f" It gave up its place in {event.left}." if event.left else ""
    return {
        "deferred": "No place could be found, so your family had to wait.",
        "withdrawn": f"Your family was withdrawn.{gave_up}",
        "dropped": f"The quarter was run again without your family.{gave_up}",
        "restored": "The withdrawal was taken back.",
    }[event.happening]


@dataclass(frozen=True)
class Story(Document):
    """This is where one family stands, and all that has happened to it."""

    now: RegisterRow
    standing: Standing | None
    events: list[Event]
    synthetic: bool

    heading = "Your family's placements"

    @property
    def title(self) -> str:
        return f"Case {self.now.case_id}"

    @property
    def sections(self) -> list[Section]:
        cautions = [Section("Take note", [SYNTHETIC])] if self.synthetic else []
        history = Section("What has happened", list(map(sentence_of, self.events)))
        return [*cautions, Section("Now", self._now()), history]

    def _now(self) -> list[str]:
        if self.now.status == "placed":
            return [f"Your family has a place in {self.now.location}, from {self.now.quarter}."]
        if not (self.standing and (terms := self.standing.terms)):
            return [NOT_COMING]
        lines = [f"Your family has been waiting for a place since {self.standing.waiting_since}."]
        kept = {"needs": terms.family.needs, "may not go to": terms.bans}
        lines += [f"It {verb}: {listed(sorted(what))}." for verb, what in kept.items() if what]
        if terms.family.choices:
            lines.append(f"Its choices are: {listed(terms.family.choices)}.")
        return lines

    def as_json(self) -> dict[str, object]:
        return {
            **self.now._asdict(),
            "location": self.now.location or None,
            "synthetic": self.synthetic,
            "history": history_as_json(self.events),
            "text": [part._asdict() for part in self.sections],
        }


def history_as_json(events: Iterable[Event]) -> list[dict[str, object]]:
    return [asdict(one) | {"published_at": one.published_at.isoformat()} for one in events]


def story_of(storage: Storage, case: str) -> Story:
    ledger = run_ledger(storage)
    standings, events = read_register(ledger).standings, histories(ledger, case).get(case)
    if not events:
        raise InputError("No published run has that case. Give its id exactly as written.")
    return Story(
        now=row_of(case, standings.get(case), events),
        standing=standings.get(case),
        events=discreet(events, standings.keys() - {case}),
        synthetic=storage.read(SYNTHETIC_MARKER) is not None,
    )
