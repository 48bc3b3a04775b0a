"""Ids stay as they are written, except for what a spreadsheet or a form surely did to them."""

import re

import pandas as pd

from refmatch.domain.spelling import form_code, form_label, undotted
from refmatch.intake.raw_table import RawTable

_ROUNDED = re.compile(r"[0-9](?:[.,][0-9]+)?[eE]\+[0-9]{2,}")
_DECIMAL = re.compile(r"[0-9]+[.,][0-9]+")


def read_ids(raw: RawTable, name: str) -> None:
    known = raw.context.cases if name == "case_id" else frozenset()
    written = set(raw.column(name)) - {None}
    if rounded := set(filter(_ROUNDED.fullmatch, written - known)):
        problem = "a spreadsheet has rounded the id, so digits may be lost"
        _refuse(raw, name, rounded, problem, "Export it again, with the column as text.")

    decimals = set(filter(_DECIMAL.fullmatch, written))
    dotted = {text for text in decimals - known if undotted(text) != text}
    if any(undotted(text) == text for text in decimals):  # 12.0 is an id like 12.1
        dotted = {text for text in dotted if undotted(text) in known}
    twins = {text for text in dotted if undotted(text) in written}
    if twins and (raw.name, name) == ("arrivals", "case_id"):
        problem = "the id is also written without decimals, so it may be one case or two"
        _refuse(raw, name, twins, problem, "Write each case's id in one way.")
    raw.rewrite(name, lambda text: undotted(text) if text in dotted else text, "an id", most=1)

    if raw.name == "preferences" and set(raw.column(name)) - known - {None}:
        in_forms = {spell(case): case for spell in (form_label, form_code) for case in known}
        raw.rewrite(
            name, lambda text: text if text in known else in_forms.get(text, text), "an id", most=1
        )


def _refuse(raw: RawTable, name: str, texts: set[str], problem: str, fix: str) -> None:
    rows = pd.Series(raw.column(name), dtype=object).isin(texts).to_numpy()
    raw.log.error(problem, fix, **raw.first_of([name], rows))
