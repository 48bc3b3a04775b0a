"""This validator judges a history from which only the outcomes are wanted."""

from expectations.history import outcome_suites
from expectations.runner import run_suites
from expectations.validation import VALIDATOR
from refmatch.intake.inbox import Inbox
from refmatch.intake.table import Tables
from refmatch.pipeline.validate import Judgement
from refmatch.settings import Settings


def _judge_outcomes(tables: Tables, inbox: Inbox, settings: Settings) -> Judgement:
    suites = outcome_suites(tables["history"], settings.model) if tables else ()
    return Judgement(*run_suites(suites))


OUTCOMES_VALIDATOR = VALIDATOR._replace(history=_judge_outcomes)
