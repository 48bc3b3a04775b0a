"""refmatch.toml: its keys, their defaults, and what a command may override."""

import codecs
import tomllib
from dataclasses import dataclass
from decimal import Decimal
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    StrictBool,
    StrictInt,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)
from pydantic_core import ErrorDetails

from refmatch.common.decoding import GARBLED, WESTERN, unicode_encoding
from refmatch.common.wording import nearest
from refmatch.errors import InputError
from refmatch.mechanism.pacing import Rule
from refmatch.mechanism.persons import MAX_NODES

SETTINGS_FILE = "refmatch.toml"
LATEST = "latest"

_A_SECTION = "write a section, with its name in square brackets on a line of its own"
_IN_TOML_TERMS = {
    "tuple_type": "write a list, in square brackets",
    "string_type": "write text, in quotation marks",
    "bool_type": "write true or false, without quotation marks",
    "decimal_type": "write a number",
    "float_type": "write a number",
    "model_type": _A_SECTION,
    "dict_type": _A_SECTION,
}

# Each run of the mechanism takes far longer in persons, or under quotas, links and floors.
_SHORT_SWEEP = {"points": 11, "lotteries": 0}

Text = Annotated[str, Field(min_length=1)]
Method = Literal["location_mean", "linear", "pooled_trees", "location_trees"]
TableName = Literal[
    "arrivals",
    "capacities",
    "eligibility",
    "history",
    "overrides",
    "preferences",
    "profiles",
    "quotas",
    "scores",
    "withdrawals",
]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class ThresholdSettings(Section):
    g: Decimal | None = Field(default=None, max_digits=40)
    share_of_max: Decimal | None = Field(default=None, max_digits=40, ge=0, le=1)
    review: StrictBool = False
    rule: Rule = "priority"
    floors: Text | None = None

    @model_validator(mode="after")
    def _not_both(self) -> Self:
        if self.g is not None and self.share_of_max is not None:
            raise ValueError("give exactly one of g and share_of_max, not both")
        return self


class LotterySettings(Section):
    seed: Text | None = None

    @field_validator("seed", mode="before")
    @classmethod
    def _digits_are_text(cls, seed: object) -> object:
        return str(seed) if type(seed) is int else seed


class CapacitySettings(Section):
    unit: Literal["cases", "persons"] = "cases"
    shortfall: Literal["stop", "defer"] = "stop"
    period: Literal["quarter", "year"] = "quarter"
    year_starts: Literal["Q1", "Q2", "Q3", "Q4"] = "Q1"
    max_nodes: StrictInt = Field(default=MAX_NODES, ge=0, le=10**9)
    tolerance: Decimal = Field(default=Decimal("0.05"), max_digits=40, ge=0, le=1)
    balance: tuple[Text, ...] = ()

    @property
    def in_persons(self) -> bool:
        return self.unit == "persons"


class ArrivalSettings(Section):
    cumulative: StrictBool = False


class PreferenceSettings(Section):
    source: Literal["elicited", "inferred", "none"] = "elicited"
    max_choices: StrictInt = Field(default=10, ge=0)
    order: Literal["best-first", "best-last"] | None = None


class ModelSettings(Section):
    version: Text = LATEST
    outcome: Text = "employed"
    features: tuple[Text, ...] = ()
    working_age: tuple[StrictInt, StrictInt] = (18, 64)
    method: Literal["best", Method] = "best"

    @property
    def named_method(self) -> Method | None:
        return None if self.method == "best" else self.method

    @field_validator("features")
    @classmethod
    def _a_date_stands_for_numbers(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        parts = {
            "arrival_date": ("arrival_year", "arrival_month"),
            "date_of_birth": () if "age" in names else ("age",),
        }
        return tuple(part for name in names for part in parts.get(name, (name,)))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if leaked := {self.outcome, "out_migrated"}.intersection(self.features):
            raise ValueError(f"{min(leaked)} is an outcome, so it cannot also be a feature")
        columns = ["case_id", "person_id", "location", self.outcome, *self.features]
        if len(set(columns)) < len(columns):
            raise ValueError(
                "the outcome and the features must all differ, and none may be case_id, "
                "person_id or location"
            )
        if self.working_age[0] > self.working_age[1]:
            raise ValueError("working_age must give the lower age first")
        return self


class SweepSettings(Section):
    points: StrictInt = Field(default=41, ge=2, le=1001)
    lotteries: StrictInt = Field(default=100, ge=0, le=10_000)


class ReportSettings(Section):
    groups: tuple[Text, ...] = ()


class RevisionSettings(Section):
    moves: Literal["allow", "refuse"] = "allow"


class RetentionSettings(Section):
    years: StrictInt | None = Field(default=None, ge=1, le=100)


class ScheduleSettings(Section):
    cron: Text = "0 6 1 1,4,7,10 *"
    timezone: Text = "UTC"
    wait_hours: float = Field(default=24, ge=0, le=24 * 92, strict=True)
    outcomes_cron: Text = "0 6 15 1,4,7,10 *"
    outcomes_due_months: StrictInt = Field(default=6, ge=0, le=240)

    @field_validator("timezone")
    @classmethod
    def _a_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (LookupError, OSError, ValueError):
            raise ValueError('write a time zone, such as "America/Chicago"') from None
        return name


class FileSettings(Section):
    """What a file cannot always show for itself."""

    encoding: Text | None = None
    decimal: Literal[".", ","] | None = None
    dates: Literal["day-first", "month-first", "year-first"] | None = None

    @field_validator("encoding")
    @classmethod
    def _a_code_page(cls, name: str | None) -> str | None:
        try:
            if name is None or b"a,1".decode(name) == "a,1":
                return name and codecs.lookup(name).name
        except (LookupError, ValueError):
            pass
        raise ValueError('write a code page, such as "cp1250"; Unicode needs no setting')


class Settings(Section):
    threshold: ThresholdSettings = ThresholdSettings()
    lottery: LotterySettings = LotterySettings()
    capacity: CapacitySettings = CapacitySettings()
    preferences: PreferenceSettings = PreferenceSettings()
    arrivals: ArrivalSettings = ArrivalSettings()
    model: ModelSettings = ModelSettings()
    sweep: SweepSettings = Field(default={}, validate_default=True)
    report: ReportSettings = ReportSettings()
    revisions: RevisionSettings = RevisionSettings()
    retention: RetentionSettings = RetentionSettings()
    schedule: ScheduleSettings = ScheduleSettings()
    files: FileSettings = FileSettings()
    aliases: dict[Text, Text] = Field(default_factory=dict)
    columns: dict[TableName, dict[Text, Text | tuple[Text, ...]]] = Field(default_factory=dict)

    @field_validator("columns", mode="before")
    @classmethod
    def _only_a_size_is_summed(cls, tables: object) -> object:
        for table, names in tables.items() if isinstance(tables, dict) else ():
            for name, headers in names.items() if isinstance(names, dict) else ():
                is_summed = (table, name) == ("arrivals", "size")
                is_list = is_summed and isinstance(headers, list | tuple)
                parts = headers if is_list else [headers]
                if not parts or not all(isinstance(part, str) and part for part in parts):
                    raise ValueError(
                        f"write the header for {name} under [columns.{table}] in quotation marks; "
                        "only the size of arrivals can be a list of headers"
                    )
                if len(set(parts)) < len(parts):
                    raise ValueError("the list for size under [columns.arrivals] repeats a header")
        return tables

    @field_validator("sweep", mode="before")
    @classmethod
    def _shorter_in_persons(cls, sweep: object, others: ValidationInfo) -> object:
        in_persons = others.data.get("capacity", CapacitySettings()).in_persons
        return _SHORT_SWEEP | sweep if in_persons and isinstance(sweep, dict) else sweep

    def with_short_sweep(self) -> Self:
        """Return these settings with the sweep's defaults as they are in persons."""
        given = self.sweep.model_dump(exclude_unset=True)
        return self.model_copy(update={"sweep": SweepSettings(**_SHORT_SWEEP | given)})

    @property
    def group_columns(self) -> list[str]:
        """List the columns of `arrivals` whose groups are balanced or have floors."""
        return list(dict.fromkeys(filter(None, [*self.capacity.balance, self.threshold.floors])))

    def by_key(self) -> dict[str, object]:
        """Every value with a fixed key, such as `threshold.g`."""
        sections = ((name, section) for name, section in self if isinstance(section, Section))
        return {f"{name}.{key}": value for name, section in sections for key, value in section}

    def require_threshold(self) -> Self:
        if self.threshold.g is None and self.threshold.share_of_max is None:
            raise InputError(
                f"No threshold is set. Put g or share_of_max under [threshold] in {SETTINGS_FILE}, "
                "or pass --g or --share-of-max."
            )
        return self


@dataclass(frozen=True)
class Options:
    """Settings given with a command, which replace the file's for that run."""

    g: Decimal | None = None
    share_of_max: Decimal | None = None
    seed: str | None = None
    model: str | None = None
    rule: str | None = None

    def applied_to(self, settings: Settings) -> Settings:
        values = settings.model_dump() | {"sweep": settings.sweep.model_dump(exclude_unset=True)}
        if self.g is not None or self.share_of_max is not None:
            values["threshold"] |= {"g": self.g, "share_of_max": self.share_of_max}
        if self.rule is not None:
            values["threshold"]["rule"] = self.rule
        if self.seed is not None:
            values["lottery"]["seed"] = self.seed
        if self.model is not None:
            values["model"]["version"] = self.model
        return _validated(values, "The command's options")


def parse_settings(data: bytes, file: str = SETTINGS_FILE) -> Settings:
    encoding = unicode_encoding(data)
    text = data.decode(encoding or WESTERN, "replace")
    if "\ufffd" in text or (not encoding and GARBLED.search(text)):
        raise InputError(f"{file} is not UTF-8 text. Save it again as UTF-8.")
    try:
        values = tomllib.loads(text, parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        pasted = "\u201c" in text or "\xa0" in text
        hint = " Use straight quotation marks and ordinary spaces." if pasted else ""
        raise InputError(f"{file} is not valid TOML: {error}.{hint}") from None
    return _validated(values, f"The settings in {file}")


def _validated(values: dict[str, Any], source: str) -> Settings:
    try:
        return Settings.model_validate(values)
    except ValidationError as error:
        lines = [f"  {_explain(fault)}" for fault in error.errors()]
        raise InputError("\n".join([f"{source} cannot be used:", *lines])) from None


def _explain(fault: ErrorDetails) -> str:
    key = ".".join(str(part) for part in fault["loc"] if part != "[key]")
    if fault["type"] != "extra_forbidden":
        advice = _IN_TOML_TERMS.get(fault["type"], fault["msg"].removeprefix("Value error, "))
        return f"{key}: {advice}."
    sections = Settings().model_dump()
    section_of = {name: section for section, names in sections.items() for name in names}
    name = str(fault["loc"][-1])
    if len(fault["loc"]) == 1 and (section := nearest(name, sections, cutoff=0.7)):
        return f"{key}: unknown section. Did you mean [{section}]?"
    if known := nearest(name, section_of):
        return f"{key}: unknown key. Did you mean {known} under [{section_of[known]}]?"
    return f"{key}: unknown key. Remove it."
