"""This invents an agency shaped like the US quarter of Acharya, Bansak and Hainmueller.

The counts are the paper's. The effect sizes are invented, and set so that the correlations and
the trade-off interval come out near the paper's. So are the tied cases and the needs.
"""

from itertools import compress

import numpy as np
import pandas as pd
from scipy.special import expit

from refmatch.common.arrays import Floats, Ints

CASES, ADULTS, LOCATIONS, PAST_ADULTS, CHOICES = 561, 919, 40, 33_782, 10
TIED_CASES, TIED_ADULTS = 60, 98
FEATURES = ["age", "sex", "speaks_english", "education", "origin"]

_ALIKE = 0.86  # how tastes correlate, so that the lists of ten do at about 0.67
_EDUCATION = np.array(["none", "primary", "secondary", "higher"])
_ORIGINS = np.array([f"Origin {letter}" for letter in "ABCDEF"])
# The share of cases that have each need, and of locations that meet it.
_NEEDS = {"wheelchair access": (0.04, 0.6), "dialysis": (0.02, 0.3), "sign language": (0.02, 0.4)}
_NAMES = np.array([f"Synthetic City {number:02d}" for number in range(1, LOCATIONS + 1)])


def synthetic_tables(seed: int) -> dict[str, pd.DataFrame]:
    rng = np.random.default_rng(seed)
    sizes = rng.lognormal(sigma=0.5, size=LOCATIONS)
    shares = sizes / sizes.sum()

    history = _adults(rng, "SYN-PAST", round(PAST_ADULTS * CASES / ADULTS), PAST_ADULTS)
    family = pd.factorize(history["case_id"])[0]
    location = rng.choice(LOCATIONS, family.max() + 1, p=shares)[family]
    employed = rng.random(PAST_ADULTS) < _chance_of_work(rng, history, location)

    adults = _adults(rng, "SYN", CASES, ADULTS)
    free, cases = pd.concat([adults, _children(rng, adults)]), sorted(set(adults["case_id"]))
    seats = 1 + rng.multinomial(CASES - LOCATIONS, shares)
    appeal = np.log(shares) + rng.normal(0, 0.7, LOCATIONS)  # a little more in larger cities
    appeal = (appeal - appeal.mean()) / appeal.std()
    preferences = _preferences(rng, cases, appeal)

    tied = _adults(rng, "SYN-TIED", TIED_CASES, TIED_ADULTS)
    relatives = rng.choice(LOCATIONS, TIED_CASES, p=shares)
    tied["tied_location"] = _NAMES[relatives[pd.factorize(tied["case_id"])[0]]]
    seats += np.bincount(relatives, minlength=LOCATIONS)
    wanted, offered = zip(*_NEEDS.values(), strict=True)
    free["needs"] = free["case_id"].map(dict(zip(cases, _needs(rng, CASES, wanted), strict=True)))
    capacities = {
        "location": _NAMES,
        "capacity": seats,
        "services": _needs(rng, LOCATIONS, offered),
    }

    arrivals = pd.concat([free, tied]).sort_values("case_id", kind="stable")
    member = arrivals.groupby("case_id").cumcount() + 1
    arrivals.insert(1, "person_id", arrivals["case_id"] + "-" + member.astype(str))
    days = rng.integers(5 * 365, size=family.max() + 1)[family]
    leaves = rng.random(PAST_ADULTS) < expit(
        -1.6 - 0.5 * appeal[location] + _wanderlust(rng, history, location)
    )
    return {
        "history": history.assign(
            arrival_date=(np.datetime64("2021-01-01") + days).astype(str),
            location=_NAMES[location],
            employed=employed.astype(int),
            out_migrated=leaves.astype(int),
            free_case=1,
        ),
        "arrivals": arrivals,
        "capacities": pd.DataFrame(capacities),
        "preferences": preferences,
    }


def _needs(rng: np.random.Generator, rows: int, chances: tuple[float, ...]) -> list[str]:
    drawn = rng.random((rows, len(_NEEDS))) < chances
    return [";".join(compress(_NEEDS, row)) for row in drawn]


def _adults(rng: np.random.Generator, prefix: str, cases: int, persons: int) -> pd.DataFrame:
    second_adults = rng.choice(2 * cases, persons - cases, replace=False) // 2
    family = np.sort(np.concatenate([np.arange(cases), second_adults]))
    education = rng.choice(len(_EDUCATION), persons, p=[0.2, 0.35, 0.33, 0.12])
    return pd.DataFrame(
        {
            "case_id": [f"{prefix}-{case + 1:05d}" for case in family],
            "age": np.minimum(18 + rng.gamma(2, 7.5, persons), 64).astype(int),
            "sex": rng.choice(["female", "male"], persons),
            "speaks_english": np.where(rng.random(persons) < 0.2 + 0.15 * education, "yes", "no"),
            "education": _EDUCATION[education],
            "origin": rng.choice(_ORIGINS, cases)[family],
        }
    )


def _children(rng: np.random.Generator, adults: pd.DataFrame) -> pd.DataFrame:
    count = len(adults) * 2 // 3
    return adults.iloc[rng.integers(len(adults), size=count)].assign(
        age=rng.integers(18, size=count),
        sex=rng.choice(["female", "male"], count),
        speaks_english="no",
        education="none",
    )


def _chance_of_work(rng: np.random.Generator, persons: pd.DataFrame, location: Ints) -> Floats:
    """Each trait has an effect of its own, and each location rewards it a little differently."""
    traits = np.column_stack(
        [
            (persons["sex"] == "male") - 0.5,
            (persons["speaks_english"] == "yes") - 0.4,
            (pd.Index(_EDUCATION).get_indexer(pd.Index(persons["education"])) - 1.4) / 2,
            (33 - persons["age"]) / 20,
            persons["origin"].to_numpy()[:, None] == _ORIGINS,
        ]
    )
    everywhere = np.array([1.0, 0.45, 0.35, 0.4, *rng.normal(0, 0.2, len(_ORIGINS))])
    local = rng.normal(0, 0.36, (LOCATIONS, len(everywhere)))
    labour_market = rng.normal(0, 0.62, LOCATIONS)
    log_odds = labour_market[location] + (traits * (everywhere + local[location])).sum(axis=1)
    return np.asarray(expit(log_odds - np.mean(log_odds) - 0.71))


def _wanderlust(rng: np.random.Generator, persons: pd.DataFrame, location: Ints) -> Floats:
    """People of each origin find some cities harder to settle in."""
    origin = pd.Index(_ORIGINS).get_indexer(pd.Index(persons["origin"]))
    return np.asarray(rng.normal(0, 0.35, (LOCATIONS, len(_ORIGINS)))[location, origin])


def _preferences(rng: np.random.Generator, cases: list[str], appeal: Floats) -> pd.DataFrame:
    liking = _ALIKE**0.5 * appeal + (1 - _ALIKE) ** 0.5 * rng.normal(size=(len(cases), LOCATIONS))
    best = _NAMES[np.argsort(-liking, axis=1)[:, :CHOICES]]
    columns = [f"choice_{rank + 1}" for rank in range(CHOICES)]
    return pd.DataFrame(best, pd.Index(cases, name="case_id"), columns).reset_index()
