"""`refmatch explain` says why one family went where it went, and what has happened to it since."""

from dataclasses import asdict, dataclass, replace

from refmatch.archive.manifests import RunEntry
from refmatch.archive.registers import read_register
from refmatch.archive.run_folder import RunRecord, as_a_run
from refmatch.archive.runs import entry_named, look_into_run, open_run, run_ledger, versions_of
from refmatch.archive.seeds import SeedSource, seed_source, stored_seed
from refmatch.audit.explanation.facts import Facts, facts_of
from refmatch.audit.explanation.pages import Document, Section, Text, line, text
from refmatch.audit.explanation.rewritten import facts_after_erasure
from refmatch.audit.explanation.story import (
    discreet,
    history_as_json,
    history_section,
    require_not_erased,
)
from refmatch.audit.explanation.words import sections_of
from refmatch.audit.history import Event, histories
from refmatch.errors import InputError
from refmatch.mechanism.pacing import Rule
from refmatch.storage import Storage


@dataclass(frozen=True)
class Statement(Document):
    case_id: str
    run: str
    decided_in: str | None  # the version whose round gave the family this row
    replaced_by: str | None
    changed_by: str | None  # a later run that withdrew the case, moved it or took it up again
    synthetic: bool
    g: str | None
    rule: Rule
    max_choices: int
    seed_source: SeedSource
    facts: Facts | None  # None for a family that is withdrawn
    history: list[Event]  # up to this run

    heading = text("page")

    @property
    def title(self) -> Text:
        return text("title", case=self.case_id, run=self.run)

    @property
    def sections(self) -> list[Section]:
        cautions = [line("synthetic")] if self.synthetic else []
        if self.replaced_by:
            cautions.append(line("replaced", run=self.replaced_by))
        if self.changed_by:
            cautions.append(line("out_of_date", run=self.changed_by))
        sections = [Section(text("heading_result"), [line("not_coming")])]
        if self.facts:
            sections = sections_of(
                self.facts, self.g, self.max_choices, self.seed_source, self.rule
            )
        if len(self.history) > 1:
            sections.insert(1, history_section(self.history))
        return [Section(text("heading_note"), cautions), *sections] if cautions else sections

    @property
    def fields(self) -> dict[str, object]:
        about = asdict(self)
        about["history"] = history_as_json(self.history)
        facts = about.pop("facts") or {"location": None, "basis": "withdrawn"}
        return {**facts, **about}


def explain(storage: Storage, run_name: str, case: str) -> Statement:
    ledger = run_ledger(storage)
    require_not_erased(ledger, case)
    entry = entry_named(ledger, run_name)
    run, versions = open_run(storage, entry), versions_of(ledger, entry.quarter)
    standings = read_register(ledger).standings
    events = discreet(histories(ledger, case).get(case, []), standings.keys() - {case})
    names = {version.name for version in versions[: entry.version]}
    so_far = [one for one in events if one.quarter < entry.quarter or one.run in names]
    with as_a_run(run):
        is_here = case in run.places
    now = standings.get(case)
    is_gone = bool(so_far) and so_far[-1].run in names and so_far[-1].happening != "restored"
    if not (is_here or is_gone):
        hint = f"It was {now.status} in {now.run}." if now else "Give its id exactly as written."
        raise InputError(f"That case is not in {entry.name}. {hint}")
    deciding, facts = run, None
    if is_here:
        deciding = _deciding_run(storage, versions[: entry.version], run, case)
        with as_a_run(deciding):
            gather = facts_after_erasure if deciding.manifest.rewritten else facts_of
            facts = gather(deciding, case, standings)
        facts = replace(facts, location=run.places[case] or None)  # it may have a new name
    return Statement(
        case_id=case,
        run=entry.name,
        decided_in=_name_of(deciding, versions) if is_here else None,
        replaced_by=None if versions[-1] is entry else versions[-1].name,
        changed_by=now.run if now and now.quarter > entry.quarter else None,
        synthetic=run.manifest.synthetic,
        g=deciding.manifest.summary.g,
        rule=deciding.settings.threshold.rule,
        max_choices=deciding.settings.preferences.max_choices,
        seed_source=_seed_source(storage, run),
        facts=facts,
        history=so_far,
    )


def _deciding_run(
    storage: Storage, versions: list[RunEntry], run: RunRecord, case: str
) -> RunRecord:
    """Go back through the amendments that left the family's row as it was."""
    for before in reversed(versions[:-1]):
        with as_a_run(run):
            if not run.manifest.amendment or run.previous.get(case) not in run.assignments:
                break
        run = look_into_run(storage, before)
    return run


def _name_of(run: RunRecord, versions: list[RunEntry]) -> str:
    return next(entry.name for entry in versions if entry.run_id == run.manifest.run_id)


def _seed_source(storage: Storage, run: RunRecord) -> SeedSource:
    """Say where the run's seed came from. For a run in format 1, only the seed's record knows."""
    drawn = run.manifest.seed_drawn
    if drawn is None and (record := stored_seed(storage, run.manifest.quarter)):
        drawn = record.drawn if record.seed == run.manifest.seed else None
    return seed_source(drawn)
