"""By how much a refused choice missed g, with capacity in persons.

A run proves only that it would have missed, because the amount takes a whole search. For the few
choices of one family, that search is affordable.
"""

from functools import cached_property

import numpy as np
import pandas as pd

from refmatch.archive.runs import ASSIGNMENTS, SEATS
from refmatch.audit.stored import StoredRun
from refmatch.common.arrays import Ints
from refmatch.mechanism import methods
from refmatch.mechanism.instance import NOWHERE
from refmatch.placement.seats import seats_taken


class ShortfallFinder:
    def __init__(self, run: StoredRun, case: int) -> None:
        self._run, self._case = run, case

    def at(self, location: int) -> tuple[str, int]:
        """The decision, and the total's shortfall; 0 if there is none, or the search cannot say."""
        run, quarter = self._run, self._run.quarter
        fixed, open_cases = self._at_its_turn
        fixed = np.where(np.arange(len(fixed)) == self._case, location, fixed)
        offered = np.array([int(row["offered"]) for row in run.rows(SEATS)], np.int64)
        rest = quarter.instance(open_cases, offered - seats_taken(quarter, fixed))
        start = methods.start(rest, run.settings.capacity.max_nodes)
        if not start.admitted.all():
            proven = set(np.flatnonzero(~start.admitted).tolist()) - set(start.doubts.deferrals)
            return "needed_by_others" if proven else "below_threshold", 0
        counted = np.flatnonzero((fixed != NOWHERE) & (quarter.tied == NOWHERE))
        best = start.best_total + int(quarter.scores[counted, fixed[counted]].sum())
        short_by = max(run.manifest.totals.required_total - best, 0)
        return "below_threshold", 0 if start.doubts.best_gap else short_by

    @cached_property
    def _at_its_turn(self) -> tuple[Ints, Ints]:
        """Each case's location if it was settled by then, and the other cases still to place."""
        rows, quarter = self._run.rows(ASSIGNMENTS), self._run.quarter
        places = quarter.locations.get_indexer(pd.Index([row["location"] for row in rows]))
        turns = np.array([int(row["priority"] or 0) for row in rows])
        granted = np.array([bool(row["choice_rank"]) for row in rows]) & (turns < turns[self._case])
        settled = granted | (turns == 0)
        still_open = ~settled & (places != NOWHERE) & (turns != turns[self._case])
        return np.where(settled, places, NOWHERE), np.flatnonzero(still_open)
