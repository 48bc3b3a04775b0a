"""Each awkward example workspace is read as its plain twin is, or its fault is named."""

import re

import pytest

from expectations.validation import VALIDATOR
from refmatch.pipeline.training import train_and_store
from tests.support.workspaces import QUARTER

AS_THEIR_TWIN = [
    *("hxl-tag-row", "kobo-arrivals-group", "kobo-needs-spaces", "limesurvey-rank", "long-scores"),
    *("official-table-notes", "qualtrics-rank", "summary-row-becomes-case"),
    *("worded-rank-headers", "zero-based-ranks"),
]
# What the one error must say.
REFUSED = {
    "eligibility-sheet-ignored": "Eligibility",
    "formula-placeholder-zero": "formula",
    "formula-unsaved-prefixed": "formula",
    "formula-unsaved-text": "formula",
    "grid-places-to-avoid": "avoid",
    "grid-points-reversed": "preferences.order",
    "kobo-repeat-members": "members",
    "numbered-grid-gap": "",
    "numbered-ratings": "ratings",
    "size-in-age-bands": r"size = \[",
    "size-other-header": 'size = "Case Size"',
    "transposed-scores": "",
}
WARNED = {
    "missing-code-score": "missing",
    "priority-flag-inverted": "flag",
    "struck-out-row": "struck",
    "ticked-boxes-prefer": "tick",
    "tie-column-unnoticed": "holds locations",
}
WITH_A_HISTORY = ["birth-dates-no-age", "subtotal-becomes-location"]


@pytest.fixture
def match(cli, real_data):
    return lambda name, part=f"inbox/{QUARTER}": cli("match", real_data / "awkward" / name / part)


def test_every_example_is_tried(real_data):
    tried = [*AS_THEIR_TWIN, *REFUSED, *WARNED, *WITH_A_HISTORY]
    assert sorted(tried) == sorted(path.name for path in (real_data / "awkward").iterdir())


@pytest.mark.parametrize("name", AS_THEIR_TWIN)
def test_an_ordinary_export_gives_what_its_plain_twin_gives(match, name):
    awkward, plain = match(name), match(name, "clean")
    assert (awkward.code, plain.code, awkward.out) == (0, 0, plain.out)
    assert "Warning" not in plain.err


@pytest.mark.parametrize("name", REFUSED)
def test_a_file_that_cannot_be_read_rightly_gets_one_error_with_its_cause(match, name):
    reply = match(name)
    assert (reply.code, reply.out) == (2, "")
    assert "1 problem" in reply.err
    assert re.search(REFUSED[name], reply.err)


@pytest.mark.parametrize("name", WARNED)
def test_a_file_that_may_be_misread_gets_a_warning(match, name):
    reply = match(name)
    assert reply.code == 0
    assert re.search(f"Warning: .*{WARNED[name]}", reply.err)


def test_dates_of_birth_keep_children_out_of_the_model(local, real_data):
    local.copy_from(real_data / "awkward/birth-dates-no-age")
    model, _ = train_and_store(local.storage, VALIDATOR)
    assert model.record.persons == 240
    assert b"age" in local.publish().files["inputs/arrivals.csv"].splitlines()[0]


def test_a_subtotal_is_no_location(local, real_data):
    local.copy_from(real_data / "awkward/subtotal-becomes-location")
    train_and_store(local.storage, VALIDATOR)
    run = local.publish()
    assert run.locations
    assert not any("total" in name for name in run.locations)
