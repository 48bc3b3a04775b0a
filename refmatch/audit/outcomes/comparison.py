"""This sums up the joined families: overall, and in each part that may be shown."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from refmatch.audit.outcomes.gaps import Pairs, clearly_short
from refmatch.audit.outcomes.groups import in_one_spelling
from refmatch.audit.outcomes.record import OTHERS, Breakdown, Figures
from refmatch.common.arrays import Floats, Mask
from refmatch.common.wording import natural
from refmatch.domain.families import SMALLEST_GROUP
from refmatch.outputs.report.privacy import showable
from refmatch.outputs.report.subtraction import showable_together

_MOST_BANDS, _FAMILIES_IN_A_BAND = 10, 2 * SMALLEST_GROUP


class _Part(NamedTuple):
    table: tuple[str, str | None]  # what it is by, and a group's column
    name: str
    families: Mask


def pairs_of(families: pd.DataFrame, binary: bool) -> Pairs:
    return Pairs(
        families["predicted"].to_numpy(float), families["observed"].to_numpy(float), binary
    )


def figures_of(name: str, pairs: Pairs, *, falls_short: bool = False) -> Figures:
    return Figures(
        name=name,
        cases=len(pairs),
        predicted=pairs.predicted.mean(),
        observed=pairs.observed.mean(),
        gap=pairs.gap(),
        falls_short=falls_short,
    )


def compare(
    families: pd.DataFrame, groups: pd.DataFrame, binary: bool
) -> tuple[Figures | None, list[Breakdown]]:
    """Give the figures of all these families, and their breakdowns, unless they are too few."""
    if len(families) < SMALLEST_GROUP:
        return None, []
    pairs = pairs_of(families, binary)
    labels: dict[tuple[str, str | None], pd.Series[str]] = {
        ("quarter", None): families["quarter"],
        ("location", None): in_one_spelling(families["location"]),
        **{("group", str(column)): groups[column] for column in groups},
        ("basis", None): families["basis"],
        ("prediction", None): _bands(pairs.predicted),
    }
    parts = [part for table, names in labels.items() for part in _large_parts(table, names)]
    safe = showable_together([part.families for part in parts])
    parts = [part for part, is_safe in zip(parts, safe, strict=True) if is_safe]
    shown = Counter(part.table for part in parts)
    parts += [others for table in shown for others in _others(table, parts)]

    # Where only some members' outcomes are known, the score is not a prediction of their mean.
    whole = families["is_whole"].to_numpy(bool)
    overall, marks = clearly_short(pairs.only(whole), [part.families[whole] for part in parts])
    rows: dict[tuple[str, str | None], list[Figures]] = {table: [] for table in labels}
    for part, is_short in zip(parts, marks, strict=True):
        figures = figures_of(part.name, pairs.only(part.families), falls_short=is_short)
        rows[part.table].append(figures)
    return figures_of("All", pairs, falls_short=overall), [
        Breakdown(
            by=by, column=column, rows=rows[by, column], hidden=names.nunique() - shown[by, column]
        )
        for (by, column), names in labels.items()
    ]


def _large_parts(table: tuple[str, str | None], names: "pd.Series[str]") -> Iterator[_Part]:
    codes, distinct = pd.factorize(names)
    order = sorted(range(len(distinct)), key=lambda at: (natural(distinct[at]), distinct[at]))
    for at, is_shown in zip(order, showable(np.bincount(codes)[order].tolist()), strict=True):
        if is_shown:
            yield _Part(table, distinct[at], codes == at)


def _others(table: tuple[str, str | None], shown: Sequence[_Part]) -> Iterator[_Part]:
    """Pool a table's hidden parts. That gives nothing away, as it is the whole less the rest."""
    families = ~np.logical_or.reduce([part.families for part in shown if part.table == table])
    if families.sum() >= SMALLEST_GROUP:
        yield _Part(table, OTHERS, families)


def _bands(predicted: Floats) -> "pd.Series[str]":
    """Number the families' bands from the lowest predictions up. Equal ones stay together."""
    count = min(max(len(predicted) // _FAMILIES_IN_A_BAND, 1), _MOST_BANDS)
    below = np.searchsorted(np.sort(predicted), predicted)
    _, bands = np.unique(below * count // len(predicted), return_inverse=True)
    return pd.Series(bands + 1).astype(str)
