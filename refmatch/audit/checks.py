"""Every check that `verify` knows has a name here, so that it can list those made and not made."""

from enum import Enum


class Check(Enum):
    """The value says what holds if the check passes. The name is what `--json` calls it."""

    HASHES = "Every file has its hash, and no path leads out of its run"
    INPUTS = "The stored inputs fit one another, the settings and the source of the scores"
    REPLAY = "A replay gives the same assignments, decisions, seats, totals and sweep"
    RULES = (
        "The assignments keep every capacity, ban, need, tie, override and other limit, and reach g"
    )
    WORKBOOK = "The offices' workbook holds and shows those assignments"
    REVIEW = "Where the settings ask for a review, one is recorded for this g and these inputs"
    REFERENCE = "The slow reference method gives the same result"
    LEDGER = "The ledgers' chains are whole, and each entry agrees with its run"
    SEQUENCE = "Each run was one that publishing allows after the runs before it"
    CARRYOVER = "The seats and cases taken from earlier quarters are what those left"
    VERSIONS = "Each amendment or revision starts from the rows that were published before it"
    SEED = "The lottery's seed, and where it came from, are as stored for the quarter"
    MODELS = "Scores and preferences that a model gave are the stored model's"
    ERASURES = "An erased family has only its stand-in left, and the counts and seats still add up"
    SEAL = "In each rewritten run, all that is left is what was published"
    NOTED_HASH = "The hash that was noted earlier is still there"
    TRUE_INPUTS = "The inputs, and any supplied scores, are the agency's true ones"
    UNREPLAYED = (
        "The report, validation results, times, names, reasons and unused sizes are original"
    )

    @property
    def key(self) -> str:
        return self.name.lower()


WORKSPACE_CHECKS = (
    *(Check.LEDGER, Check.SEQUENCE, Check.CARRYOVER),
    *(Check.VERSIONS, Check.SEED, Check.MODELS),
)
ERASURE_CHECKS = (Check.ERASURES, Check.SEAL)
# These need every family's rows.
LOST_BY_ERASURE = (
    *(Check.INPUTS, Check.REPLAY, Check.RULES),
    *(Check.REVIEW, Check.REFERENCE, Check.MODELS),
)
