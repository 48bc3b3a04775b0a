"""A run reads little of the runs before it, so a long archive does not slow it much."""

from collections import Counter

import pytest

from refmatch.archive.registers import read_register
from refmatch.archive.runs import run_ledger
from refmatch.errors import ArchiveError
from tests.support.years import SETTINGS, fill, published

Q1, Q2, Q3 = "2026Q1", "2026Q2", "2026Q3"


def test_a_run_of_long_ago_is_read_once_and_without_its_scores(local, monkeypatch):
    published(local, Q1, "A", settings=SETTINGS, north=0, south=0)
    published(local, Q2, "", settings=SETTINGS, returning="A")
    fill(local, Q3, "B", settings=SETTINGS).publish(quarter=Q3)
    read, keys = local.storage.read, []
    monkeypatch.setattr(local.storage, "read", lambda key: keys.append(key) or read(key))
    assert fill(local, Q3, "BC", settings=SETTINGS).amend(Q3)[1].status == "published"
    times = Counter(key.rpartition("/")[2] for key in keys if key.startswith(f"runs/{Q1}/"))
    assert (set(times.values()), "scores.csv" in times) == ({1}, False)


def test_the_files_that_give_a_waiting_familys_terms_are_still_checked(local):
    run = published(local, Q1, "A", settings=SETTINGS, north=0, south=0)
    local.write(f"runs/{Q1}/{run.manifest.run_id}/inputs/preferences.csv", "case_id\nA\n")
    with pytest.raises(ArchiveError, match=r"preferences\.csv has changed"):
        assert read_register(run_ledger(local.storage)).standings
