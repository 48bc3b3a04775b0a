"""The validator applies every rule to what the library's pipeline has read."""

from itertools import chain

from expectations.agency.judging import judge_suites
from expectations.cases import case_suites
from expectations.earlier import earlier_findings, earlier_suites
from expectations.files import missing, missing_files
from expectations.history import history_suites
from expectations.known import known_from
from expectations.links import link_findings, link_suites
from expectations.overrides import override_suites, pin_suites
from expectations.published import dropped_terms, published_findings
from expectations.quarter import quarter_suites
from expectations.quotas import empty_group_suites, quota_findings, quota_suites
from expectations.returning import returning_findings, returning_suites, terms_findings
from expectations.runner import run_suites
from refmatch.domain.batch import Batch
from refmatch.intake.inbox import Inbox
from refmatch.intake.table import Tables
from refmatch.pipeline.validate import Judgement, Submission, Validator
from refmatch.settings import Settings


def _judge_tables(given: Submission) -> Judgement:
    known, tables = known_from(given), given.tables
    broken, results = run_suites(
        chain(
            quarter_suites(tables, known, given.settings, given.model),
            case_suites(tables, known, given.context),
            override_suites(tables, known),
            earlier_suites(given, known),
            returning_suites(given),
            quota_suites(given, known),
            link_suites(given, known),
        )
    )
    lacking = [
        *missing_files(given, known),
        *earlier_findings(given, known),
        *returning_findings(given, known),
        *published_findings(given, known),
        *quota_findings(given),
    ]
    return Judgement([*lacking, *broken], results)


def _judge_batch(given: Submission, batch: Batch) -> Judgement:
    tables = given.tables
    broken, results = run_suites(
        chain(pin_suites(tables, batch), empty_group_suites(tables, batch))
    )
    found = [
        *terms_findings(given, batch),
        *dropped_terms(given, batch),
        *link_findings(given, batch),
    ]
    return Judgement([*found, *broken], results)


def _judge_history(tables: Tables, inbox: Inbox, settings: Settings) -> Judgement:
    if "history" not in inbox.tables:
        return Judgement([missing("history", "Put past placements and outcomes in inbox/.")], {})
    suites = history_suites(tables["history"], settings.model) if tables else ()
    return Judgement(*run_suites(suites))


VALIDATOR = Validator(_judge_tables, _judge_batch, _judge_history, judge_suites)
