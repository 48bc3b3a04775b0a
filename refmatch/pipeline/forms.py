"""`refmatch forms` takes the pipeline's first steps, and writes the forms for choices."""

from dataclasses import replace
from pathlib import Path

from refmatch.common.wording import resembled
from refmatch.errors import InputError
from refmatch.intake.findings import Log
from refmatch.outputs.forms.languages import Language, english, read_languages, translation_template
from refmatch.outputs.forms.offers import Offers, offers_of
from refmatch.outputs.forms.sheets import family_sheets
from refmatch.outputs.forms.workbook import choices_workbook
from refmatch.outputs.forms.xlsform import xlsform
from refmatch.pipeline.prepare import prepare
from refmatch.pipeline.snapshot import Snapshot, snapshot_of_quarter
from refmatch.pipeline.validate import Validator
from refmatch.placement.keeping import with_kept_rows
from refmatch.settings import Options, PreferenceSettings
from refmatch.storage import Storage
from refmatch.storage.local import copy_out


def write_forms(
    storage: Storage,
    quarter: str,
    out: Path,
    translations: Path | None,
    validator: Validator,
    *,
    amending: bool = False,
) -> tuple[list[str], int, list[str]]:
    """Return the files written, the number of cases that they ask, and warnings."""
    snapshot = snapshot_of_quarter(storage, quarter, Options(), amending=amending)
    offers, warnings = _offers(snapshot, validator)
    model = snapshot.scoring_model.record if snapshot.scoring_model else None
    base = english(offers.locations, model.outcome if model else "outcome")
    if translations:
        log = Log(translations.name)
        languages, files = _languages(log, translations, base), {}
        warnings += [str(found) for found in log.findings if found.severity == "warning"]
    else:
        languages, files = [base], {"translations.csv": translation_template(base)}
    files |= {"form.xlsx": xlsform(offers, languages), "preferences.xlsx": choices_workbook(offers)}
    for language in languages:
        name = "sheets.html" if language.code == base.code else f"sheets-{language.code}.html"
        files[name] = family_sheets(
            offers,
            language,
            chances=bool(model and model.binary),
            may_defer=snapshot.settings.capacity.shortfall == "defer",
            synthetic=snapshot.synthetic,
        )
    copy_out(files, out)
    return sorted(files), len(offers.cases), warnings


def _offers(snapshot: Snapshot, validator: Validator) -> tuple[Offers, list[str]]:
    """Find what each family may choose from. Any choices in the inbox play no part in that."""
    asked = snapshot.settings.preferences
    settings = snapshot.settings.model_copy(
        update={"preferences": PreferenceSettings(source="none")}
    )
    others = tuple(
        name for name in snapshot.inbox.other_names if not resembled(name, ["preferences"])
    )
    inbox = replace(snapshot.inbox.without("preferences"), other_names=others)
    model, suites = snapshot.scoring_model, snapshot.suites.without("preferences")
    unasked = replace(snapshot, settings=settings, inbox=inbox, model=model, suites=suites)
    prepared = prepare(unasked, validator)
    batch = with_kept_rows(prepared.batch) if snapshot.amending else prepared.batch
    offers = offers_of(snapshot.quarter, batch, asked.max_choices)
    warnings = [*prepared.valid.warnings, *batch.warnings, *batch.unmet_needs, *offers.warnings]
    if asked.source != "elicited":
        warnings.append(f'No run uses these choices while preferences.source is "{asked.source}".')
    return offers, warnings


def _languages(log: Log, path: Path, base: Language) -> list[Language]:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read the translations in {path}: {error.strerror}.") from None
    return read_languages(log, data, base)
