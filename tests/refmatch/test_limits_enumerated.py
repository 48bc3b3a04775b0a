"""Small quarters that mix quotas, a key, links and floors are held against full enumeration."""

import random
from collections import Counter
from dataclasses import replace
from itertools import permutations

import pytest

from refmatch.archive.run_inputs import stored_table
from refmatch.audit.reference import require_reference
from refmatch.domain.carryover import Carryover
from refmatch.domain.following import with_links
from refmatch.errors import InfeasibleError
from refmatch.intake.batching import batch_of
from refmatch.placement.allocation import place
from refmatch.placement.results import assignments_csv, claims_of
from refmatch.placement.safeguard.check import confirm
from refmatch.placement.safeguard.sources import Sources
from refmatch.settings import parse_settings
from tests.support.limited_quarters import PLACES, SEED, Quarter

RULES = ["priority", "paced"]
LISTS = [names for length in range(3) for names in permutations(PLACES, length)]


def quarters(seeds, rule, more=""):
    for seed in seeds:
        quarter = Quarter.drawn(random.Random(seed))
        if all(at in quarter.families[case].scores for case, at in quarter.tied.items()):
            settings = parse_settings(f"{quarter.settings(rule)}\n{more}".encode())
            tables = {name: stored_table(name, data) for name, data in quarter.tables().items()}
            yield quarter, tables, settings, with_links(batch_of(tables, settings, Carryover()))


def places_of(placement):
    names = placement.batch.names_of(placement.locations)
    return {case: at for case, at in zip(placement.batch.cases, names, strict=True) if at}


def compare_with_enumeration(seeds, rule):
    seen = Counter()
    for quarter, tables, settings, batch in quarters(seeds, rule):
        expected = quarter.acceptable()
        try:
            placement = place(batch, settings, SEED)
        except InfeasibleError:
            assert expected == "stops" or (expected == "eases" and quarter.has_floors)
            seen["stops"] += 1
            continue
        confirm(
            assignments_csv(placement), Sources(tables, Carryover()), settings, claims_of(placement)
        )
        assert expected != "stops"
        assert not placement.outcome.undecided
        is_eased = any("be met" in line for line in placement.warnings)
        assert is_eased == (expected == "eases")
        if is_eased:
            seen["eases"] += 1
            continue
        places, granted, best = quarter.outcome(*expected, rule)
        assert (places_of(placement), placement.totals.best_total) == (places, best)
        assert {case for case in quarter.lists if placement.ranks[batch.row_of(case)]} == granted
        seen["agrees"] += 1
        seen["with all four"] += all([batch.quotas, batch.key, batch.parties, batch.floors])
        if seen["agrees"] % 10 == 0:
            require_reference("", placement)
    return seen


@pytest.mark.parametrize("rule", RULES)
def test_the_result_is_that_of_full_enumeration(rule):
    seen = compare_with_enumeration(range(100), rule)
    assert len(seen) == 4
    assert min(seen.values()) >= 2, seen


@pytest.mark.soak
@pytest.mark.parametrize("rule", RULES)
def test_many_more_results_are_those_of_full_enumeration(rule):
    assert compare_with_enumeration(range(100, 3000), rule)["agrees"] > 1000


@pytest.mark.parametrize("rule", RULES)
def test_no_false_list_helps(rule):
    tried = 0
    for quarter, _, settings, batch in quarters(range(18), rule):
        try:
            honest = places_of(place(batch, settings, SEED, with_reasons=False))
        except InfeasibleError:
            continue
        for party in quarter.parties:
            true = [*quarter.lists[party[0]], None]
            if true[0] in (None, honest.get(party[0])):
                continue
            for false in LISTS:
                told = [
                    replace(f, choices=false) if f.case_id in party else f for f in batch.families
                ]
                lying = place(
                    replace(batch, families=tuple(told)), settings, SEED, with_reasons=False
                )
                got = (one.get(party[0]) for one in (places_of(lying), honest))
                with_lie, without = (true.index(at if at in true else None) for at in got)
                assert with_lie >= without
                tried += 1
    assert tried > 100


def test_a_search_that_is_cut_short_still_keeps_every_limit_and_g():
    for _, tables, settings, batch in quarters(range(30), "priority", "max_nodes = 0"):
        try:
            placement = place(batch, settings, SEED)
        except InfeasibleError:
            continue
        confirm(
            assignments_csv(placement), Sources(tables, Carryover()), settings, claims_of(placement)
        )
        assert placement.totals.total >= placement.totals.required_total
