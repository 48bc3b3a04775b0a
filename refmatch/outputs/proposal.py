"""A draft's workbook shows officers each proposed place, and takes their overrides."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from refmatch.archive.run_files import PROPOSAL
from refmatch.archive.run_folder import RunRecord
from refmatch.common.spreadsheet import add_sheet, workbook_bytes
from refmatch.domain.assignments import Assignment
from refmatch.domain.schema import PROPOSAL_COLUMNS
from refmatch.mechanism.arithmetic import INELIGIBLE, MILLION
from refmatch.mechanism.instance import NOWHERE
from refmatch.placement.placement import Placement
from refmatch.placement.seats import seats_taken

_LONGEST_CELL = 32_000  # Excel holds a little more
_CHARACTERS_IN_A_LINE, _LINE_HEIGHT, _TALLEST_ROW = 100, 15, 409
_WIDTHS = (14, 22, 38, 22, 30, 45, 105)

_WHY = {
    "choice": "Its choice number {rank}",
    "inferred": "Number {rank} on the list inferred for it",
    "outcome": "By score, as no choice was granted",
    "tie": "It has a tie there",
    "override": "An officer's override",
    "deferred": "No eligible seat is left for it",
}
_BEFORE_PUBLICATION = (
    "An override before publication can move other families, since the whole quarter is worked "
    "out again. To move one family alone, publish first and then amend."
)
_IN_AN_AMENDMENT = (
    "An override can move the other families that this amendment places. Those who already have "
    "a published place stay, unless their location overflows and moves are allowed."
)


def proposal_workbook(run: RunRecord, placement: Placement) -> bytes:
    """Write the list with two columns to fill in. Overrides already given are filled in."""
    manifest, batch = run.manifest, placement.batch
    synthetic = " The data is synthetic." if manifest.synthetic else ""
    notes = [
        f"DRAFT for {manifest.quarter}, made on {manifest.created_at:%Y-%m-%d}. Nothing here is "
        f"final, so tell no family yet.{synthetic}",
        "To decide a family's place, fill in the two yellow cells of its row. Save this file as "
        f"{PROPOSAL} in inbox/{manifest.quarter}, in place of any other overrides, and run again.",
        _IN_AN_AMENDMENT if batch.round else _BEFORE_PUBLICATION,
        "The number after a place is how much the family's score would change there. The mean of "
        f"the quarter changes by that divided by {max(manifest.totals.cases_in_mean, 1):,}, if "
        'nobody else moves. At a place marked "full", somebody must.',
    ]
    proposed, why, choices, others = PROPOSAL_COLUMNS
    header = ["case_id", proposed, why, "location", "reason", choices, others]
    rows = list(_rows(run, placement))

    def fill(book: Any) -> None:
        sheet = add_sheet(book, "overrides", ([note] for note in notes))
        text = {"num_format": "@", "valign": "top", "text_wrap": True, "bottom": 4}
        plain, bold = book.add_format(text), book.add_format(text | {"bold": True, "bottom": 1})
        to_fill, top = (
            book.add_format(text | {"bg_color": "#FFF8D0", "locked": False}),
            len(notes) + 1,
        )
        for at, width in enumerate(_WIDTHS):
            sheet.set_column(at, at, width)
        sheet.write_row(top, 0, header, bold)
        for number, row in enumerate(rows, start=top + 1):
            lines = max(len(row[-1]) // _CHARACTERS_IN_A_LINE, row[-2].count("\n")) + 1
            sheet.set_row(number, min(lines * _LINE_HEIGHT, _TALLEST_ROW))
            for at, (name, cell) in enumerate(zip(header, row, strict=True)):
                style = to_fill if name in ("location", "reason") else plain
                (sheet.write_string if cell else sheet.write_blank)(number, at, cell, style)
        sheet.freeze_panes(top + 1, 1)
        # A place typed over the proposed one would be passed over, so only those cells are open.
        sheet.protect("", {"format_columns": True, "format_rows": True})

    return workbook_bytes(fill)


def _rows(run: RunRecord, placement: Placement) -> Iterator[list[str]]:
    batch = placement.batch
    free = placement.offered - seats_taken(batch, placement.locations)
    if batch.round:  # an override may take any seat that the year has left
        free = batch.remainder - seats_taken(batch, placement.locations)
    names, is_open = batch.locations.tolist(), batch.offered
    for at, row in enumerate(run.assignments):
        here, pin = placement.locations[at], batch.pins.get(row.case_id)
        places = [] if row.basis == "tie" else np.flatnonzero(is_open[at]).tolist()
        now = (
            0 if here == NOWHERE or batch.scores[at, here] == INELIGIBLE else batch.scores[at, here]
        )
        gains = ((batch.scores[at] - now) / MILLION).tolist()
        marks = np.where(free < batch.seats_needed[at], " full", "").tolist()
        entries = {
            place: f"{names[place]} {_signed(gains[place])}{marks[place]}"
            for place in sorted(places, key=lambda place: -gains[place])
            if place != here
        }
        chosen = [
            f"{rank}. {entries.pop(place)}"
            for rank, place in enumerate(batch.choices[at].tolist(), start=1)
            if place in entries
        ]
        decided = (pin.location, pin.reason) if pin and pin.reason else ("", "")
        proposed = [row.case_id, row.location or "(deferred)", _why(row, placement)]
        yield [*proposed, *decided, "\n".join(chosen), "; ".join(entries.values())[:_LONGEST_CELL]]


def _signed(gain: float) -> str:
    """Write a change with a true minus sign, since a line may break after a hyphen."""
    return f"{gain:+.3f}".replace("-", "\N{MINUS SIGN}")


def _why(row: Assignment, placement: Placement) -> str:
    batch, why = placement.batch, _WHY[row.basis].format(rank=row.choice_rank)
    if row.case_id in batch.kept:
        return "Stays as published"
    if (pin := batch.pins.get(row.case_id)) and pin.follows:
        return "A linked case has its place there"
    if row.case_id in batch.released and batch.round:
        return f"Released from {batch.round.previous[row.case_id].location}. {why}"
    return why
