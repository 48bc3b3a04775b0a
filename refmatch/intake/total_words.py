"""This says whether a row's label calls it a total. Labels only add to what arithmetic shows."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from refmatch.common.arrays import Mask
from refmatch.intake.findings import Log
from refmatch.intake.layout import TOTAL
from refmatch.intake.raw_table import Texts

SKIPPED = "a row that sums up other rows is skipped"

# No place or family is called by these words.
_SURE = (
    r"(?:sub|sous|sotto)?tota(?:l[set]?|al|ux)|(?:ins)?gesamt\pL*|\pL*summe|\pL*ergebnis"
    r"|razem|ogółem|celkem|toplam|yhteensä|összesen|ukupno|итого|всего|всього|σύνολο|i alt"
    r"|(?:ال)?(?:مجموع|إجمالي)|\pL*(?:合计|合計|总计|總計|小计|小計|합계|소계)"
)
# These could also be names, as the Somme is.
_LIKELY = r"all|sum|s[ou]mm?[ae]|average|avg|mean|median|overall|ensemble|moyenne|medi[ae]"


def says_total(labels: Texts) -> Mask:
    return _have_word(labels, _SURE)


def hints_at_total(labels: Texts) -> Mask:
    return _have_word(labels, f"{_SURE}|{_LIKELY}")


def refuse_total(log: Log, row: int, label: str) -> bool:
    """Log an error for a total that does not add up, unless the rules will. Say if one was."""
    if re.match(TOTAL, label):
        return False
    problem = "the row looks like a total, but its numbers are not those of the other rows"
    log.error(problem, "Remove it, or rename it if it is no total.", row=row, value=label)
    return True


def _have_word(labels: Texts, words: str) -> Mask:
    texts, pattern = pa.array(labels, pa.large_string()), rf"(?i)(?:^|\PL)(?:{words})(?:\PL|$)"
    found = pc.match_substring_regex(texts, pattern).fill_null(False)
    return np.array(found.to_numpy(zero_copy_only=False), bool)
