"""The quarterly flow's first steps, as far as the forms for collecting choices."""

from dataclasses import replace
from pathlib import Path

from expectations.validation import validate_quarter
from refmatch.common.wording import resembled
from refmatch.errors import InputError
from refmatch.intake.findings import Log
from refmatch.outputs.forms.languages import Language, english, read_languages, translation_template
from refmatch.outputs.forms.offers import Offers, offers_of
from refmatch.outputs.forms.sheets import family_sheets
from refmatch.outputs.forms.workbook import choices_workbook
from refmatch.outputs.forms.xlsform import xlsform
from refmatch.pipeline.snapshot import QuarterInputs, read_quarter
from refmatch.placement.quarter import assemble_quarter
from refmatch.placement.scores import score_cases
from refmatch.settings import Options, PreferenceSettings
from refmatch.storage import Storage
from refmatch.storage.local import copy_out


def write_forms(
    storage: Storage, quarter: str, out: Path, translations: Path | None
) -> tuple[list[str], int, list[str]]:
    """The files written, the number of cases that they ask, and warnings."""
    inputs = read_quarter(storage, quarter, Options())
    offers, warnings = _offers(inputs)
    model = inputs.scoring_model.record if inputs.scoring_model else None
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
            may_defer=inputs.settings.capacity.shortfall == "defer",
            synthetic=inputs.synthetic,
        )
    copy_out(files, out)
    return sorted(files), len(offers.cases), warnings


def _offers(inputs: QuarterInputs) -> tuple[Offers, list[str]]:
    """Whatever choices the inbox holds so far play no part, and need not be valid."""
    asked = inputs.settings.preferences
    settings = inputs.settings.model_copy(update={"preferences": PreferenceSettings(source="none")})
    others = tuple(
        name for name in inputs.inbox.other_names if not resembled(name, ["preferences"])
    )
    inbox = replace(inputs.inbox.without("preferences"), other_names=others)
    model = inputs.scoring_model
    valid = validate_quarter(inbox, settings, model.record if model else None, inputs.earlier)
    scores = score_cases(valid.tables, model, settings, inputs.quarter, valid.carried)
    cases = assemble_quarter(valid.tables, scores, settings, valid.carried)
    offers = offers_of(inputs.quarter, cases, asked.max_choices)
    warnings = [*valid.warnings, *scores.warnings, *cases.unmet_needs, *offers.warnings]
    if asked.source != "elicited":
        warnings.append(f'No run uses these choices while preferences.source is "{asked.source}".')
    return offers, warnings


def _languages(log: Log, path: Path, base: Language) -> list[Language]:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read the translations in {path}: {error.strerror}.") from None
    return read_languages(log, data, base)
