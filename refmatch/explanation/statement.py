"""`refmatch explain`: the same facts and sentences as text, as JSON and as a page."""

from dataclasses import asdict, dataclass

from refmatch.archive.runs import entry_named, run_ledger, versions_of
from refmatch.audit.stored import open_run
from refmatch.explanation.facts import Facts, facts_of
from refmatch.explanation.words import Section, sections_of
from refmatch.pages import templates_of
from refmatch.storage import Storage


@dataclass(frozen=True)
class Statement:
    run: str
    replaced_by: str | None
    synthetic: bool
    g: str | None
    facts: Facts

    @property
    def title(self) -> str:
        return f"Case {self.facts.case_id}, in {self.run}"

    @property
    def sections(self) -> list[Section]:
        cautions = ["The data is synthetic: this is no real family."] * self.synthetic
        if self.replaced_by:
            cautions.append(
                f"{self.replaced_by} has replaced this version. Do not act on this one."
            )
        return [Section("Take note", cautions)] * bool(cautions) + sections_of(self.facts, self.g)

    def as_lines(self) -> list[str]:
        lines = [self.title]
        for heading, sentences in self.sections:
            lines += ["", heading, *(f"  {sentence}" for sentence in sentences)]
        return lines

    def as_json(self) -> dict[str, object]:
        about = asdict(self)
        return {**about.pop("facts"), **about, "text": [part._asdict() for part in self.sections]}

    def as_page(self) -> bytes:
        page = templates_of("refmatch.explanation").get_template("statement.html")
        return page.render(title=self.title, sections=self.sections).encode()


def explain(storage: Storage, run_name: str, case: str) -> Statement:
    ledger = run_ledger(storage)
    entry = entry_named(ledger, run_name)
    run, latest = open_run(storage, entry), versions_of(ledger, entry.quarter)[-1]
    return Statement(
        run=entry.name,
        replaced_by=None if latest is entry else latest.name,
        synthetic=run.manifest.synthetic,
        g=entry.summary.g,
        facts=facts_of(run, case),
    )
