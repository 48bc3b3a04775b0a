"""This holds the application that the subcommands join, and the arguments that they share."""

from decimal import Decimal
from typing import Annotated, Literal

from cyclopts import App, Parameter

Workspace = Annotated[str, Parameter(help="A folder, or s3://bucket/prefix.")]
Quarter = Annotated[str, Parameter(help="Such as 2026Q3.")]
Run = Annotated[str, Parameter(help="2026Q3/v2 for one version, or 2026Q3 for the latest.")]
Json = Annotated[bool, Parameter(help="Print the result as JSON.")]
G = Annotated[Decimal | None, Parameter(name="--g", help="The least acceptable mean score.")]
Share = Annotated[Decimal | None, Parameter(help="Set g to this share of the best possible mean.")]
Rule = Annotated[
    Literal["priority", "paced"] | None,
    Parameter(help="How the room above g is shared: first come, or evenly."),
]
Seed = Annotated[str | None, Parameter(help="The lottery's seed.")]


def _version() -> str:
    from importlib.metadata import version

    return version("refmatch")


app = App(
    name="refmatch",
    help="Give each family its best available choice, and keep the mean score at g or above.",
    help_format="plaintext",
    version=_version,
    default_parameter=Parameter(negative=(), show_default=False),
    suppress_keyboard_interrupt=False,
    result_action="return_value",
)
