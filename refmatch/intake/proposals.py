"""A draft's workbook comes back as the overrides, with most of its rows left as they were."""

from itertools import compress

from refmatch.domain.schema import PROPOSAL_COLUMNS
from refmatch.intake.raw_table import RawTable


def skip_unchanged_proposals(raw: RawTable) -> None:
    """Keep only the rows in which an officer wrote something, and none of the draft's columns."""
    own = [at for at in raw.unused() if raw.header[at] in PROPOSAL_COLUMNS]
    if raw.name != "overrides" or len(own) < len(PROPOSAL_COLUMNS):
        return
    for at in own:
        raw.header[at], raw.texts[:, at] = "", None
    others = [at for at in range(len(raw.header)) if at != raw.used.get("case_id")]
    written = [any(row) for row in raw.texts[:, others]]
    raw.log.note(f"it is a draft's workbook, in which {sum(written):,} of the rows are filled in")
    raw.rows, raw.texts = list(compress(raw.rows, written)), raw.texts[written]
