"""These types give each parameter of a flow the title and the help that the Prefect UI shows."""

from decimal import Decimal
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, SecretStr, WithJsonSchema


def _shown(title: str, help_text: str) -> Any:
    # Prefect replaces a field's own title with the parameter's name, but leaves its extras alone.
    return Field(description=help_text, json_schema_extra={"title": title})


def _blank_as_none(value: object) -> object:
    return None if isinstance(value, str) and not value.strip() else value


# The UI has a tab for each type, and opens that of the default. A blank default thus gives a box to
# type in, where None would give only the words 'Property is type "None"'.
_BLANK = Field(json_schema_extra={"default": ""})
_TEXT, _NONE = {"type": "string", "title": "Text"}, {"type": "null", "title": "Not given"}
_AS_TEXT = WithJsonSchema({"anyOf": [_TEXT, _NONE]})
_AS_NUMBER = WithJsonSchema({"anyOf": [_TEXT, {"type": "number", "title": "Number"}, _NONE]})

_Text = Annotated[str | None, BeforeValidator(_blank_as_none), _AS_TEXT, _BLANK]
_Number = Annotated[Decimal | None, BeforeValidator(_blank_as_none), _AS_NUMBER, _BLANK]
# Prefect stores a SecretStr as asterisks, so a command can pass on words that name a family. They
# are no password, though, and the UI keeps what is typed into it, so it shows them as plain text.
_Discreet = Annotated[SecretStr | None, BeforeValidator(_blank_as_none), _AS_TEXT, _BLANK]

_KEPT = "Prefect keeps what you type here, so name no family."

Workspace = Annotated[
    str, _shown("Workspace", "The agency's folder, or s3://bucket/prefix. Leave it as it is.")
]
ScheduledQuarter = Annotated[
    _Text,
    _shown("Quarter", "Such as 2026Q3. By default, the quarter in which this run is due."),
]
PublishedQuarter = Annotated[str, _shown("Quarter", "The published quarter, such as 2026Q3.")]
G = Annotated[
    _Number,
    _shown(
        "Threshold g",
        "The least acceptable mean score, in place of the threshold in the settings. Under "
        "review it is only a proposal.",
    ),
]
ShareOfMax = Annotated[
    _Number,
    _shown(
        "Threshold as a share of the best",
        "Sets g to this share of the best possible mean, such as 0.95. Give this or g, not both.",
    ),
]
Rule = Annotated[
    _Text,
    _shown(
        "Rule",
        "Either priority or paced, in place of the rule in the settings. Under the paced rule, "
        "families late in the lottery get their share of choices too.",
    ),
]
Seed = Annotated[
    _Text,
    _shown(
        "Lottery seed",
        "Only a quarter's first run or draft can set it. By default it is the one in the "
        "settings, or else it is drawn.",
    ),
]
ModelId = Annotated[_Text, _shown("Model", "The id of a stored model, in place of the latest.")]
ReasonToRevise = Annotated[
    _Discreet,
    _shown(
        "Reason for a revision",
        "Only for a published quarter. A revision runs the whole lottery again and can move any "
        f"family; the deployment amend-quarter leaves them where they are. {_KEPT}",
    ),
]
ReasonToAmend = Annotated[
    _Discreet,
    _shown(
        "Reason, needed to publish", f"What has changed. Only a dry run may go without it. {_KEPT}"
    ),
]
DryRun = Annotated[
    bool,
    _shown("Dry run", "Makes a draft and publishes nothing. The run's artifacts show the result."),
]
AllowMoves = Annotated[
    bool,
    _shown(
        "Allow moves",
        "Releases the families who can no longer stay, as when a capacity was cut, and places "
        "them again. Without this the run stops, and says how many there are.",
    ),
]
Dask = Annotated[
    _Text,
    _shown(
        "Dask scheduler",
        "Runs the sweep of g on the cluster at this address, such as tcp://scheduler:8786.",
    ),
]
Reviewer = Annotated[
    _Discreet,
    _shown(
        "Reviewer",
        "Only to confirm an earlier draft: the name of the person who read it. Without it, a run "
        "under review suspends and asks.",
    ),
]
DraftCode = Annotated[
    _Text,
    _shown(
        "Draft to confirm",
        "Only with a reviewer: the code in the draft's summary, such as d-0123456789ab.",
    ),
]
DraftsG = Annotated[
    _Number,
    _shown(
        "The draft's g",
        "Only with a reviewer, and never needed. An amendment cannot change its quarter's g.",
    ),
]
LedgerHash = Annotated[
    _Text,
    _shown("Expected hash", "A ledger hash that was noted earlier. The ledger must still hold it."),
]
