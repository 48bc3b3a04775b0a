"""This works out by how much a refused choice missed g, with capacity in persons.

A run proves only that it would have missed, because the amount takes a whole search. For the few
choices of one family, that search is affordable.
"""

from functools import cached_property

import numpy as np
import pandas as pd

from refmatch.archive.run_folder import RunRecord
from refmatch.common.arrays import Ints
from refmatch.domain.batch import Batch
from refmatch.mechanism import methods
from refmatch.mechanism.instance import NOWHERE
from refmatch.placement.seats import seats_taken


class ShortfallFinder:
    def __init__(self, run: RunRecord, batch: Batch, case: int) -> None:
        self._run, self._batch, self._case = run, batch, case

    def at(self, location: int) -> tuple[str, int]:
        """Return the decision and the total's shortfall, which is 0 if the search cannot say."""
        run, batch = self._run, self._batch
        fixed, open_cases = self._at_its_turn
        fixed = np.where(np.arange(len(fixed)) == self._case, location, fixed)
        offered = np.array([run.seats_offered[name] for name in batch.locations], np.int64)
        rest = batch.instance(open_cases, offered - seats_taken(batch, fixed))
        start = methods.start(rest, run.settings.capacity.max_nodes)
        if not start.admitted.all():
            proven = set(np.flatnonzero(~start.admitted).tolist()) - set(start.doubts.deferrals)
            return "needed_by_others" if proven else "below_threshold", 0
        counted = np.flatnonzero((fixed != NOWHERE) & batch.in_mean & batch.in_lottery)
        best = (
            start.best_total + batch.pinned_total + int(batch.scores[counted, fixed[counted]].sum())
        )
        short_by = max(run.manifest.totals.required_total - best, 0)
        return "below_threshold", 0 if start.doubts.best_gap else short_by

    @cached_property
    def _at_its_turn(self) -> tuple[Ints, Ints]:
        """Give each case's location if it was settled by then, and the others still to place."""
        rows, batch = self._run.assignments, self._batch
        places = batch.locations.get_indexer(pd.Index([row.location for row in rows]))
        turns = np.array([row.turn or 0 for row in rows])
        granted = np.array([bool(row.choice_rank) for row in rows]) & (turns < turns[self._case])
        settled = granted | ~batch.in_lottery
        still_open = ~settled & (places != NOWHERE) & (turns != turns[self._case])
        return np.where(settled, places, NOWHERE), np.flatnonzero(still_open)
