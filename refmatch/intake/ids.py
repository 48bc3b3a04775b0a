"""Ids stay as they are written, except for what a spreadsheet or a form surely did to them."""

import re
from collections import defaultdict
from collections.abc import Container

import pandas as pd

from refmatch.domain.spelling import (
    NOTHING,
    as_number,
    case_code,
    case_label,
    folded,
    form_code,
    form_label,
    undotted,
)
from refmatch.intake.raw_table import RawTable

_ROUNDED = re.compile(r"[0-9](?:[.,][0-9]+)?[eE]\+[0-9]{2,}")
_DECIMAL = re.compile(r"[0-9]+[.,][0-9]+")


def read_ids(raw: RawTable, name: str) -> None:
    known = raw.context.cases if name == "case_id" else frozenset()
    if name == "linked_to":
        known = raw.context.cases.union(raw.column("case_id") if "case_id" in raw.used else ())
        raw.rewrite(name, lambda text: _unless_blank(text, known), "a missing link")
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

    if raw.name == "preferences" and "_uuid" in raw.header and not raw.grid.delimiter:
        _undo_numbers(raw, name)
    if raw.name == "preferences" and set(raw.column(name)) - known - {None}:
        # Forms from earlier releases have the first two spellings.
        spellings = (form_label, form_code, case_label, case_code)
        in_forms = {spell(case): case for spell in spellings for case in known}
        raw.rewrite(
            name, lambda text: text if text in known else in_forms.get(text, text), "an id", most=1
        )


def _unless_blank(text: str, known: Container[str]) -> str | None:
    return None if folded(text) in NOTHING and text not in known else text


def _undo_numbers(raw: RawTable, name: str) -> None:
    """Give back the ids that KoboToolbox's workbook made numbers of, if only one case fits each."""
    written = set(filter(None, raw.column(name)))
    if any(text.isdigit() and text.startswith("0") and text != "0" for text in written):
        return  # this export has kept its ids as text
    cases = defaultdict(list)
    for case in raw.context.cases:
        cases[as_number(case)].append(case)
    fitting = {text: cases[text] for text in written if text in cases}
    if shared := {text for text, own in fitting.items() if len(own) > 1}:
        problem = "the export has made the id a number, which several cases' ids would give"
        _refuse(raw, name, shared, problem, "Export it from KoboToolbox as CSV.")
    only = {text: own[0] for text, own in fitting.items() if len(own) == 1}
    raw.rewrite(name, lambda text: only.get(text, text), "an id", most=1)


def _refuse(raw: RawTable, name: str, texts: set[str], problem: str, fix: str) -> None:
    rows = pd.Series(raw.column(name), dtype=object).isin(texts).to_numpy()
    raw.log.error(problem, fix, **raw.first_of([name], rows))
