"""`refmatch explain` gives the same facts and sentences as text, as JSON and as a page."""

from dataclasses import asdict, dataclass

from refmatch.archive.registers import read_register
from refmatch.archive.run_folder import RunRecord, as_a_run
from refmatch.archive.runs import entry_named, open_run, run_ledger, versions_of
from refmatch.archive.seeds import SeedSource, seed_source, stored_seed
from refmatch.audit.explanation.facts import Facts, facts_of
from refmatch.audit.explanation.words import Section, sections_of
from refmatch.common.pages import templates_of
from refmatch.errors import InputError
from refmatch.storage import Storage


@dataclass(frozen=True)
class Statement:
    run: str
    replaced_by: str | None
    changed_by: str | None  # a later quarter that withdrew the case, or took it up again
    synthetic: bool
    g: str | None
    max_choices: int
    seed_source: SeedSource
    facts: Facts

    @property
    def title(self) -> str:
        return f"Case {self.facts.case_id}, in {self.run}"

    @property
    def sections(self) -> list[Section]:
        cautions = ["The data is synthetic: this is no real family."] if self.synthetic else []
        if self.replaced_by:
            cautions.append(
                f"{self.replaced_by} has replaced this version. Do not act on this one."
            )
        if self.changed_by:
            cautions.append(f"This is out of date: see {self.changed_by}.")
        sections = sections_of(self.facts, self.g, self.max_choices, self.seed_source)
        return [Section("Take note", cautions), *sections] if cautions else sections

    def as_lines(self) -> list[str]:
        lines = [self.title]
        for heading, sentences in self.sections:
            lines += ["", heading, *(f"  {sentence}" for sentence in sentences)]
        return lines

    def as_json(self) -> dict[str, object]:
        about = asdict(self)
        return {**about.pop("facts"), **about, "text": [part._asdict() for part in self.sections]}

    def as_page(self) -> bytes:
        page = templates_of("refmatch.audit.explanation").get_template("statement.html")
        return page.render(title=self.title, sections=self.sections).encode()


def explain(storage: Storage, run_name: str, case: str) -> Statement:
    ledger = run_ledger(storage)
    entry = entry_named(ledger, run_name)
    run, latest = open_run(storage, entry), versions_of(ledger, entry.quarter)[-1]
    standings = read_register(ledger).standings
    with as_a_run(run):
        now, is_here = standings.get(case), case in run.places
        facts = facts_of(run, case, standings) if is_here else None
    if facts is None:
        hint = f"It was {now.status} in {now.run}." if now else "Give its id exactly as written."
        raise InputError(f"That case is not in {entry.name}. {hint}")
    return Statement(
        run=entry.name,
        replaced_by=None if latest is entry else latest.name,
        changed_by=now.run if now and now.quarter > entry.quarter else None,
        synthetic=run.manifest.synthetic,
        g=entry.summary.g,
        max_choices=run.settings.preferences.max_choices,
        seed_source=_seed_source(storage, run),
        facts=facts,
    )


def _seed_source(storage: Storage, run: RunRecord) -> SeedSource:
    """Say where the run's seed came from. For a run in format 1, only the seed's record knows."""
    drawn = run.manifest.seed_drawn
    if drawn is None and (record := stored_seed(storage, run.manifest.quarter)):
        drawn = record.drawn if record.seed == run.manifest.seed else None
    return seed_source(drawn)
