"""`refmatch forms` takes the pipeline's first steps, and writes the forms for choices."""

from dataclasses import replace
from pathlib import Path

from refmatch.common.wording import listed, resembled
from refmatch.domain.batch import Batch
from refmatch.domain.spelling import folded
from refmatch.outputs.forms.offers import offers_of
from refmatch.outputs.forms.profiles import Profiles, profiles_of, terms_of, undescribed
from refmatch.outputs.forms.sheets import family_sheets
from refmatch.outputs.forms.workbook import choices_workbook
from refmatch.outputs.forms.xlsform import xlsform
from refmatch.outputs.languages.language import (
    FORM_SENTENCES,
    LOCATION,
    OUTCOME,
    Term,
    locations,
    services,
)
from refmatch.outputs.languages.translations import Translations, read_translations
from refmatch.pipeline.prepare import Prepared, prepare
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
    settings, prepared = snapshot.settings, _prepare(snapshot, validator)
    batch = with_kept_rows(prepared.batch) if amending else prepared.batch
    offers = offers_of(snapshot.quarter, batch, settings.preferences.max_choices)
    table = prepared.valid.tables.get("profiles")
    profiles = profiles_of(table, batch, offers.locations)
    model = snapshot.scoring_model.record if snapshot.scoring_model else None
    outcome = Term(OUTCOME, model.outcome if model else "outcome")
    given, paced = read_translations(translations), settings.threshold.rule == "paced"

    warnings = [*prepared.valid.warnings, *batch.warnings, *batch.unmet_needs, *offers.warnings]
    if (source := settings.preferences.source) != "elicited":
        warnings.append(f'No run uses these choices while preferences.source is "{source}".')
    if table and (bare := undescribed(table, offers.locations)):
        warnings.append(f"{table.file} says nothing of {listed(bare, most=10)}. Describe each.")
    warnings += [*given.warnings, *_untranslated(given, profiles, paced)]

    files = {
        "form.xlsx": xlsform(offers, profiles, given.languages),
        "preferences.xlsx": choices_workbook(offers),
    }
    terms = [outcome, *_names(batch), *terms_of(profiles)]
    if not given.has_rows_for(terms):
        name = "translations-to-fill.csv" if translations else "translations.csv"
        files[name] = given.to_fill_in(terms)
    for at, language in enumerate(given.languages):
        files[f"sheets-{language.code}.html" if at else "sheets.html"] = family_sheets(
            offers,
            profiles,
            language,
            outcome=outcome,
            chances=bool(model and model.binary),
            may_defer=settings.capacity.shortfall == "defer",
            paced=paced,
            synthetic=snapshot.synthetic,
        )
    copy_out(files, out)
    return sorted(files), len(offers.cases), warnings


def _prepare(snapshot: Snapshot, validator: Validator) -> Prepared:
    """Validate and score the quarter. Any choices in the inbox play no part in that."""
    settings = snapshot.settings.model_copy(
        update={"preferences": PreferenceSettings(source="none")}
    )
    others = tuple(
        name for name in snapshot.inbox.other_names if not resembled(name, ["preferences"])
    )
    inbox = replace(snapshot.inbox.without("preferences"), other_names=others)
    model, suites = snapshot.scoring_model, snapshot.suites.without("preferences")
    unasked = replace(snapshot, settings=settings, inbox=inbox, model=model, suites=suites)
    return prepare(unasked, validator)


def _names(batch: Batch) -> list[Term]:
    """List every location and service, since an explanation may name one that no form offers."""
    needs = (family.needs for family in batch.families)
    return [*locations(batch.locations), *services(set[str]().union(*batch.services, *needs))]


def _untranslated(given: Translations, profiles: Profiles, paced: bool) -> list[str]:
    """Warn of each blank cell, and of each missing row that these forms need.

    A location's name may stay as it is.
    """
    unneeded = {"services", "turns"} if paced else {"services", "turns_paced", "held_paced"}
    keys = [key for key in FORM_SENTENCES if key not in unneeded]
    keys += [OUTCOME, *(term.key for term in terms_of(profiles))]
    keys += [key for fold, key in given.keys.items() if not fold.startswith(folded(LOCATION))]
    return [warning for one in given.languages for warning in given.untranslated(one, keys)]
