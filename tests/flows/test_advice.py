"""Each command that a message prints is run as it was printed, and does what the message says."""

import html
import os
import pty
import re
import shlex
import shutil
import sys
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext, suppress
from decimal import Decimal
from inspect import signature
from pathlib import Path

import pytest

from expectations.validation import VALIDATOR
from flows import amending, quarterly
from flows.cli import placing
from refmatch.archive.runs import open_run, run_ledger
from refmatch.errors import ArchiveError
from refmatch.pipeline.quarterly import run_quarter
from refmatch.pipeline.request import Answer, RunRequest, answer_from
from refmatch.settings import Options
from refmatch.storage import open_storage
from tasks import audit
from tests.support.workspaces import Workspace
from tests.support.years import SETTINGS, YEARLY, fill

Q1, Q2 = "2026Q1", "2026Q2"
REASON = '-It\'s "late"; $HOME'  # that a shell or a parser could misread
REVIEW = SETTINGS.replace("share_of_max = 0.5", "g = 0.1\nreview = true")
REFUSING = SETTINGS + '[revisions]\nmoves = "refuse"\n'
# B comes late and has priority, so a revision gives it A's seat in the North. An amendment cannot.
LATE = {"north": 1, "arrivals": "case_id,priority\nA,\nB,1\n"}
REVISED, AMENDED = {"A": "South", "B": "North"}, {"A": "North", "B": "South"}


@pytest.fixture
def agency(tmp_path):
    return Workspace(str(tmp_path / "the agency's files"))


@pytest.fixture(autouse=True)
def flows_without_prefect(request, monkeypatch):
    """A flow's run costs seconds, so only tests that use `real_flows` go through Prefect."""

    def in_place_of(flow, amending):
        def call(*arguments, **named):
            given = defaultdict(
                lambda: None, signature(flow.fn).bind(*arguments, **named).arguments
            )
            reason, name = (
                given[k] and given[k].get_secret_value() for k in ("reason", "reviewer")
            )
            asked = RunRequest(
                Options(*(given[key] for key in ("g", "share_of_max", "seed", "model"))),
                reason,
                given["dry_run"],
                answer_from(given["g"], name, given["draft"], amending=amending),
                amending=amending,
                allow_moves=bool(given["allow_moves"]),
            )
            storage = open_storage(given["workspace"])
            return run_quarter(storage, given["quarter"], asked, VALIDATOR)[1]

        return call

    if "real_flows" not in request.fixturenames:
        run, amend = quarterly.quarterly_allocation, amending.amend_quarter
        monkeypatch.setattr(quarterly, "quarterly_allocation", in_place_of(run, False))
        monkeypatch.setattr(amending, "amend_quarter", in_place_of(amend, True))
        monkeypatch.setattr(placing, "prefect_api", nullcontext)


@pytest.fixture
def real_flows(prefect_server):
    """Show that a question and an error's advice get through Prefect's tasks."""


def publish(workspace, quarter, cases, **tables):
    """Publish through the library, and confirm g = 0.2 if that is asked for."""
    fill(workspace, quarter, cases, **tables)
    _, receipt = run_quarter(workspace.storage, quarter, RunRequest(), VALIDATOR)
    if receipt.draft_code:
        workspace.publish(
            quarter=quarter, answer=Answer(Decimal("0.2"), "A planner", receipt.draft_code)
        )


def with_a_late_arrival(workspace, settings=SETTINGS):
    publish(workspace, Q1, "A", settings=settings, north=1)
    return fill(workspace, Q1, "AB", settings=settings, **LATE)


def copy_of(workspace):
    return Workspace(str(shutil.copytree(workspace.address, f"{workspace} copy")))


def runs_in(workspace):
    return [entry.name for entry in run_ledger(workspace.storage).entries]


def latest(workspace):
    return open_run(workspace.storage, run_ledger(workspace.storage).entries[-1])


def commands_in(text):
    return [shlex.split(line)[1:] for line in re.findall(r"(?m)^  (refmatch .*?)\r?$", text)]


def advice_of(reply, code):
    assert reply.code == code, reply.err
    (command,) = commands_in(reply.err)
    return command


def command_in_report(reply, workspace):
    """Fill in the capitals of the one whole command in a draft's report."""
    page = Path(re.search(r"(?m)^Report: (.*)", reply.out)[1]).read_text()
    (line,) = re.findall(r"<code>(refmatch \w+ WORKSPACE.*?)</code>", page)
    capitals = {"WORKSPACE": workspace, "G": "0.2", "NAME": "A planner", "REASON": "Why"}
    _, *words = shlex.split(html.unescape(re.sub("<.*?>", "", line)))
    return [capitals.get(word, word) for word in words]


def done(cli, command):
    reply = cli(*command)
    assert reply.code == 0, reply.err
    return reply


class TestUnderReview:
    def test_a_first_drafts_report_has_the_command_that_publishes_it(self, cli, agency):
        fill(agency, Q1, "A", settings=REVIEW)
        draft = done(cli, ["run", agency, Q1, "--seed", "not the one in the settings"])
        done(cli, command_in_report(draft, agency))
        assert latest(agency).manifest.review.reviewer == "A planner"

    def test_a_revisions_draft_leads_to_the_revision_or_to_an_amendment(self, cli, agency):
        draft = done(cli, ["run", with_a_late_arrival(agency, REVIEW), Q1])
        amend, confirm = commands_in(draft.err)
        before = copy_of(agency)

        for command in (confirm, command_in_report(draft, agency)):
            done(cli, command)
            run = latest(agency)
            assert (run.places, run.manifest.summary.g) == (REVISED, "0.200000")
            shutil.rmtree(agency.address)
            shutil.copytree(before.address, agency.address)

        done(cli, advice_of(cli(*amend), 0))
        assert latest(agency).places == AMENDED

    def test_an_amendments_draft_is_confirmed_with_its_reason_and_its_moves(self, cli, agency):
        publish(agency, Q1, "A", settings=REVIEW)
        other = copy_of(fill(agency, Q1, "A", settings=REVIEW, north=0))
        draft = cli("amend", agency, Q1, f"--reason={REASON}", "--allow-moves")
        done(cli, advice_of(draft, 0))
        done(cli, command_in_report(draft, other))
        assert latest(agency).places == latest(other).places == {"A": "South"}
        assert latest(agency).manifest.reason == REASON

    def test_a_draft_that_can_never_be_published_invites_no_confirmation(self, cli, agency):
        yearly = REVIEW + 'period = "year"\n'
        publish(agency, Q1, "A", settings=yearly)
        publish(agency, Q2, "C", settings=yearly)
        draft = cli("run", fill(agency, Q1, "AB", settings=yearly), Q1, "--dry-run")
        page = Path(re.search(r"(?m)^Report: (.*)", draft.out)[1]).read_text()
        assert ("cannot be published" in page, "--draft" in page + draft.err) == (True, False)
        amendments_draft = cli(*advice_of(draft, 0))
        done(cli, advice_of(amendments_draft, 0))
        assert (runs_in(agency)[-1], set(latest(agency).places)) == (f"{Q1}/v2", set("AB"))


@pytest.mark.parametrize(
    ("settings", "flags", "message"),
    [(REFUSING, [f"--reason={REASON}"], '"refuse"'), (SETTINGS, [], "say why with --reason")],
    ids=["moves are refused", "no reason"],
)
def test_a_refused_revision_leads_to_an_amendment(cli, agency, settings, flags, message):
    refused = cli("run", with_a_late_arrival(agency, settings), Q1, *flags)
    assert (message in refused.err, runs_in(agency)) == (True, [f"{Q1}/v1"])
    done(cli, advice_of(refused, 2))
    assert latest(agency).places == AMENDED


@pytest.mark.usefixtures("real_flows")
def test_a_family_that_cannot_stay_is_released_by_the_printed_command(cli, agency):
    publish(agency, Q1, "A")
    stopped = cli("amend", fill(agency, Q1, "A", north=0), Q1, f"--reason={REASON}")
    done(cli, advice_of(stopped, 3))
    assert (latest(agency).places, latest(agency).manifest.reason) == ({"A": "South"}, REASON)


def test_the_advice_that_ends_a_dry_run_publishes_nothing_either(cli, agency):
    publish(agency, Q1, "A")
    stopped = cli("amend", fill(agency, Q1, "A", north=0), Q1, "--dry-run")
    assert "1 case moved" in done(cli, advice_of(stopped, 3)).out
    assert runs_in(agency) == [f"{Q1}/v1"]


def test_a_quarter_that_a_later_one_builds_on_is_amended_instead(cli, agency):
    publish(agency, Q1, "A")
    publish(agency, Q2, "C")
    refused = cli("run", fill(agency, Q1, "AB"), Q1, "--reason", "A late arrival")
    assert f"in inbox/{Q1}" in refused.err
    done(cli, advice_of(refused, 2))
    assert (runs_in(agency)[-1], set(latest(agency).places)) == (f"{Q1}/v2", set("AB"))


def test_the_families_of_a_quarter_that_was_skipped_go_into_the_later_one(cli, agency):
    publish(agency, Q2, "B", settings=YEARLY)
    refused = cli("run", fill(agency, Q1, "A"), Q1)
    assert f"in inbox/{Q2}" in refused.err
    fill(agency, Q2, "AB")
    done(cli, advice_of(refused, 2))
    assert (runs_in(agency)[-1], set(latest(agency).places)) == (f"{Q2}/v2", set("AB"))


def test_a_family_that_a_later_quarter_took_up_is_cancelled_there(cli, agency):
    cancelling = "case_id,reason\nA,Did not travel\n"
    publish(agency, Q1, "A", settings=SETTINGS, north=0, south=0)
    publish(agency, Q2, "", settings=SETTINGS, returning="A")
    agency.write(f"inbox/{Q1}/withdrawals.csv", cancelling)
    refused = cli("amend", agency, Q1, "--reason", "A cancellation")
    assert f"make it in inbox/{Q2}" in refused.err
    Path(agency.address, f"inbox/{Q1}/withdrawals.csv").unlink()
    agency.write(f"inbox/{Q2}/withdrawals.csv", cancelling)
    done(cli, advice_of(refused, 2))
    assert cli("case", agency, "A", "--json").json["status"] == "withdrawn"


def test_a_failed_scheduled_verification_gives_the_command_that_names_the_file(cli, agency):
    publish(agency, Q1, "A")
    next(Path(agency.address).glob("runs/*/*/assignments.csv")).write_text("altered")
    with pytest.raises(ArchiveError) as raised:
        audit.verify.fn(agency.storage, None)
    reply = cli(*shlex.split(re.search("`refmatch (.*?)`", str(raised.value))[1]))
    assert (reply.code, "assignments.csv" in reply.err) == (4, True)


def test_every_command_and_flag_that_the_source_names_exists(cli):
    root = Path(__file__).parents[2]
    named = {
        found
        for folder in ("expectations", "flows", "refmatch", "tasks")
        for path in (root / folder).rglob("*.*")
        if path.suffix in (".py", ".html", ".toml")
        for found in re.findall(r"(?:`|<code>)refmatch (\w+)((?: --[\w-]+)*)", path.read_text())
    }
    assert ("run", " --dry-run") in named
    for command, flags in named:
        words = cli(command, "--help").out.split()
        assert words[:3] == ["Usage:", "refmatch", command]
        assert set(flags.split()) <= set(words)


class TestTheQuestionBeforeARevision:
    @pytest.fixture
    def on_a_terminal(self, cli, monkeypatch):
        """Give a command with a pseudo-terminal as its input and its standard error."""

        def person(screen, answer):
            shown = b""
            with suppress(OSError):  # how Linux says that the other end is closed
                while more := os.read(screen, 4096):
                    if (shown := shown + more).endswith(b"[y/N] "):
                        os.write(screen, answer)
            os.close(screen)
            return shown.decode()

        def call(*arguments, answer):
            screen, line = pty.openpty()
            with ThreadPoolExecutor() as pool:
                shown = pool.submit(person, screen, answer)
                keys, out = os.fdopen(line), os.fdopen(os.dup(line), "w")
                with keys, out, monkeypatch.context() as patch:
                    patch.setattr(sys, "stdin", keys)
                    patch.setattr(sys, "stderr", out)
                    code = cli(*arguments).code
            return code, shown.result()

        return call

    @pytest.mark.usefixtures("real_flows")
    def test_no_publishes_nothing_and_leaves_the_amendment(self, cli, agency, on_a_terminal):
        command = "run", with_a_late_arrival(agency), Q1, f"--reason={REASON}"
        code, shown = on_a_terminal(*command, answer=b"n\n")
        assert (code, runs_in(agency)) == (1, [f"{Q1}/v1"])
        assert "would move 1 case" in shown.partition("[y/N]")[0]
        done(cli, *commands_in(shown))
        assert (latest(agency).places, latest(agency).manifest.reason) == (AMENDED, REASON)

    def test_yes_publishes_the_revision(self, agency, on_a_terminal):
        command = "run", with_a_late_arrival(agency), Q1, "--reason", "Nobody was told"
        code, shown = on_a_terminal(*command, answer=b"y\n")
        assert (code, shown.count("[y/N]"), latest(agency).places) == (0, 1, REVISED)

    def test_a_script_is_not_asked(self, cli, agency):
        reply = done(cli, ["run", with_a_late_arrival(agency), Q1, "--reason", "Nobody was told"])
        assert ("[y/N]" in reply.err, latest(agency).places) == (False, REVISED)
