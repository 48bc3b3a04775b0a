"""This finds cells that do not say what was meant: garbled, uncalculated or struck out."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from refmatch.common.decoding import GARBLED, WESTERN
from refmatch.domain.kinds import Kind
from refmatch.domain.schema import BY_LOCATION, MATRICES
from refmatch.intake.formats.workbook_process import UNCALCULATED
from refmatch.intake.raw_table import RawTable

_ERRORS = ("#DIV/0!", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!", "#SPILL!", "#CALC!")
_RECALCULATE = "Open the file, recalculate it (Ctrl+Shift+F9 in LibreOffice) and save it."

_CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1259), 874, 932, 949, 950)] + ["gbk"]


def judge_code_page(raw: RawTable) -> None:
    """Only what is used matters: a garbled name in a column that we ignore harms no one."""
    if not raw.grid.code_page_assumed:
        return
    whole_header = raw.name in MATRICES or len(raw.used) < 2
    texts = {(raw.header_row, at): raw.header[at] for at in raw.unused() if whole_header}
    for at in raw.used.values():
        texts[raw.header_row, at] = raw.header[at]
        for row, text in zip(raw.rows, raw.texts[:, at], strict=True):
            if text and not text.isascii() and not text.replace("\xa0", "").isascii():
                texts[row, at] = text
    texts = {place: text for place, text in sorted(texts.items()) if not text.isascii()}
    garbled = {place: text for place, text in texts.items() if GARBLED.search(text)}
    for (row, at), text in (garbled or texts).items():
        fix = 'Save it as "CSV UTF-8", or give its code page as encoding under [files].'
        if garbled:
            problem = "the file is neither Unicode nor Western European text"
            likely = _likely_code_page(garbled.values())
            raise raw.log.refusal(problem, fix, row=row, value=text, suggestion=likely)
        problem = f"the file does not give its encoding, so this is read as {WESTERN}"
        fix = f"Check the spelling. If it is wrong: s{fix[1:]}"
        raw.log.warn(problem, fix, row=row, column=raw.title(at), value=text)
        return


def refuse_formula_errors(raw: RawTable) -> None:
    """#N/A may stand for a missing number or category, but not for a failed look-up of a name."""
    kinds = raw.context.columns(raw.name)
    for name in raw.used:
        strict = kinds.get(name) in (Kind.CASE, Kind.NAME, Kind.LOCATION, Kind.LABELS)
        column = pd.Series(raw.column(name), dtype=object)
        for problem, fix, texts in (
            ("shows a formula's error", "Correct it.", (*_ERRORS, *["#N/A"] * strict)),
            ("has a formula with no saved result", _RECALCULATE, (UNCALCULATED,)),
        ):
            if (found := np.asarray(column.isin(texts))).any():
                where = raw.first_of([name], found)
                raise raw.log.refusal(f"the cell {problem}", fix, **where)


def warn_of_struck_cells(raw: RawTable) -> None:
    """Warn of each row with a line through a cell that is used, since a line deletes nothing."""
    if not raw.grid.struck:
        return
    index = {number: at for at, number in enumerate(raw.rows)}
    key = raw.used.get("location" if raw.name in BY_LOCATION else "case_id")
    used, first = {*raw.used.values(), raw.locations_at}, dict[int, int]()
    for number, at in raw.grid.struck:
        if number == raw.header_row and at in used:
            problem, fix = "the column is struck out, but is still read", "Delete it, or the line."
            raw.log.warn(problem, fix, row=number, column=raw.title(at))
        elif at in used and number in index and raw.texts[index[number], at]:
            first[number] = at if at == key else first.get(number, at)
    for number, at in first.items():
        what = "row" if at == key else "cell"
        problem = f"the {what} is struck out, but is still read and counts like any other"
        fix = f"Delete the {what} if it no longer applies, or else take the line off."
        value = raw.texts[index[number], at]
        raw.log.warn(problem, fix, row=number, column=raw.title(at), value=value)


def _likely_code_page(texts: Iterable[str]) -> str | None:
    from charset_normalizer import from_bytes

    sample = " ".join(dict.fromkeys(texts)).encode(WESTERN, "ignore")
    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best and best.encoding != WESTERN else None
