"""`expire` erases the families that are past retention, and no others."""

from datetime import UTC, datetime

import pytest

from refmatch.archive.runs import run_ledger
from refmatch.audit.standings import register_rows
from refmatch.errors import InputError
from refmatch.models.store import load_model, store_model
from tests.support.erasing import every_byte, expire, traces, verified, without_suites
from tests.support.workspaces import small_model
from tests.support.years import YEARLY, column, fill, published

SETTINGS = YEARLY + "[retention]\nyears = 2\n"
OLD, WAITING, LATE, NEW = "OLD-0001", "WAITING-1", "LATE-0001", "NEW-0001"
BANNED = f"case_id,North,South\n{WAITING},0,0\n{LATE},0,0\n"


@pytest.fixture(autouse=True)
def _quickly():
    with without_suites():
        yield


@pytest.fixture
def on(monkeypatch):
    def on(*day):
        monkeypatch.setattr(
            "refmatch.pipeline.erasure.erasing.now", lambda: datetime(*day, tzinfo=UTC)
        )

    return on


@pytest.fixture
def old(local):
    """One family is placed in Q1, one waits until Q2, and one is still waiting."""
    published(local, "2015Q1", [OLD, WAITING, LATE], settings=SETTINGS, eligibility=BANNED)
    local.amend("2015Q1", dry_run=True)
    lifted = {"eligibility": f"case_id,North,South\n{LATE},1,1\n", "returning": [WAITING, LATE]}
    published(local, "2015Q2", [NEW], settings=SETTINGS, **lifted)
    return local


def families(workspace):
    return {row.case_id for row in register_rows(workspace.storage)}


def test_a_family_goes_when_its_last_quarter_has_been_over_for_the_period(old, on):
    totals = [entry.summary for entry in run_ledger(old.storage).entries]
    kept = {key: data for key, data in every_byte(old).items() if key.startswith("runs/")}
    kept = {
        key: kept[key] for key in kept if key.endswith(("report.html", "sweep.csv", "seats.csv"))
    }
    noted = verified(old).sha256
    on(2017, 3, 31)
    assert expire(old).status == "unchanged"
    on(2017, 4, 1)
    assert expire(old).scope.search.cases == {OLD}
    assert (families(old), old.files("drafts")) == ({WAITING, LATE, NEW}, {})
    on(2017, 7, 1)
    assert (expire(old).scope.waiting, families(old)) == (1, {WAITING})
    assert expire(old).status == "unchanged"
    assert not any(traces(old, case=case, markers=[]) for case in (OLD, LATE, NEW))
    assert kept.items() <= every_byte(old).items()
    ledger = run_ledger(old.storage)
    assert ([entry.summary for entry in ledger.entries], ledger.marks.marks) == (totals, set())
    assert len(verified(old, noted).runs) == 2


def test_the_year_goes_on_with_its_seats_and_its_waiting_family(old):
    expire(old)
    run = published(old, "2015Q3", ["x"], settings=SETTINGS, returning=[WAITING])
    assert sum(map(int, column(run, "used_earlier", "seats.csv").values())) == 3
    assert run.places[WAITING] == ""  # its bans have come with it
    with pytest.raises(InputError, match="have expired"):
        old.amend("2015Q1")


def test_a_cumulative_export_does_not_place_an_expired_family_again(cli, local):
    cumulative = SETTINGS + "[arrivals]\ncumulative = true\n"
    published(local, "2015Q1", [OLD], settings=cumulative)
    published(local, "2099Q1", [OLD, NEW], settings=cumulative)
    reply = cli("expire", local, "--yes", "--json").json
    assert (reply["cases"], reply["runs"]) == (1, ["2015Q1/v1", "2099Q1/v1"])
    assert "inbox/2099Q1/arrivals.csv" in reply["not_reached"]["inbox"]
    assert local.amend("2099Q1")[1].status == "unchanged"
    assert list(published(local, "2099Q2", [OLD, NEW, "x"], settings=cumulative).places) == ["x"]
    assert traces(local, case=OLD, markers=[]) == set()
    for command in (("register",), ("diff", "2015Q1", "2099Q1"), ("explain", "2099Q1", NEW)):
        assert cli(command[0], local, *command[1:]).code == 0


def test_an_old_model_forgets_whom_it_learnt_from(local, on):
    store_model(fill(local, "2015Q1", "a", SETTINGS).storage, small_model())
    assert expire(local).status == "unchanged"
    on(2999, 1, 1)
    expire(local)
    assert load_model(local.storage, "latest").files["cases.json"] == b"[]"
    assert verified(local).models == [small_model().model_id]


def test_it_needs_a_period_and_consent_and_the_period_is_no_change_to_a_run(cli, local):
    published(local, "2015Q1", [OLD])
    before = every_byte(local)
    reply = cli("expire", local, "--yes")
    assert (reply.code, "[retention]" in reply.err) == (2, True)
    local.write("refmatch.toml", SETTINGS)
    assert local.amend("2015Q1")[1].status == "unchanged"
    assert cli("expire", local).code == 2
    assert "This would erase 1 case" in cli("expire", local, "--dry-run").out
    assert every_byte(local) == before | {"refmatch.toml": b"refmatch.toml\n" + SETTINGS.encode()}
