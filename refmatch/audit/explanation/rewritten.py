"""This gathers a family's facts from a run out of which other families have been erased."""

from collections.abc import Iterable
from dataclasses import replace

from refmatch.archive.case_tables import Lines
from refmatch.archive.run_files import ASSIGNMENTS, PREVIOUS
from refmatch.archive.run_folder import RunRecord
from refmatch.audit.explanation.facts import Choice, Facts, facts_of

_MISSED = "below_threshold"


def facts_after_erasure(run: RunRecord, case: str, other_cases: Iterable[str]) -> Facts:
    """Gather them from the families that are left, and then put right what rests on all."""
    assert run.manifest.rewritten
    files = dict(run.files)
    for path in {ASSIGNMENTS, PREVIOUS} & files.keys():
        top, by_case = Lines.of(files[path])
        others = {one: lines for one, lines in by_case.items() if one not in run.erased}
        files[path] = Lines(top, others).to_bytes()
    facts = facts_of(replace(run, files=files), case, other_cases)
    if facts.turn:
        # A family that waits on keeps its old number, so such a row had a turn in the round too.
        before, taken_up = (run.round.last_turn, run.round.taken_up) if run.round else (0, {})
        turns = {row.case_id: row.turn or 0 for row in run.assignments}
        waited_on = {one for one, at in run.places.items() if not at and one not in taken_up}
        turn = replace(
            facts.turn,
            position=turns[case] - before,
            of=facts.turn.of
            + sum(turns.get(one, 0) > before or one in waited_on for one in run.erased),
            by_lottery_alone=run.manifest.rewritten.by_lottery_alone,
        )
        facts = replace(facts, turn=turn)
    if not run.settings.capacity.in_persons:
        return facts
    # In persons a shortfall is worked out afresh, which would need the erased families' scores.
    missed = {rank for rank, one in run.decisions_of(case).items() if one.decision == _MISSED}
    choices = [
        Choice(one.rank, one.location, _MISSED) if one.rank in missed else one
        for one in facts.choices
    ]
    return replace(facts, choices=choices)
