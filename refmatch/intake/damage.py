"""Cells whose text is not what their author meant: a wrong code page, or a formula's error."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from refmatch.common.decoding import GARBLED, WESTERN
from refmatch.domain.kinds import Kind
from refmatch.domain.schema import MATRICES
from refmatch.intake.formats.workbook_process import UNCALCULATED
from refmatch.intake.raw_table import RawTable

_ERRORS = ("#DIV/0!", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!", "#SPILL!", "#CALC!")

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
            ("has a formula with no saved result", "Open the file and save it.", (UNCALCULATED,)),
        ):
            if (found := np.asarray(column.isin(texts))).any():
                where = raw.first_of([name], found)
                raise raw.log.refusal(f"the cell {problem}", fix, **where)


def _likely_code_page(texts: Iterable[str]) -> str | None:
    from charset_normalizer import from_bytes

    sample = " ".join(dict.fromkeys(texts)).encode(WESTERN, "ignore")
    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best and best.encoding != WESTERN else None
