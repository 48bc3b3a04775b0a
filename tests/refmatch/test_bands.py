from decimal import Decimal
from hashlib import sha256

import pandas as pd
import pytest

import refmatch
from tests.benchmarks.problems import us_like
from tests.support.workspaces import SETTINGS, rows

CASES, LOCATIONS = 60, 12
ARRAYS = us_like(CASES, LOCATIONS)


@pytest.fixture
def sweep_with(local):
    """The quarter has one more case, which fits nowhere and is deferred."""

    def by_case(values):
        return pd.DataFrame(values).rename_axis("case_id")

    tables = {
        "scores": by_case(ARRAYS.scores).reindex(range(CASES + 1)),
        "preferences": by_case(ARRAYS.choices).rename(columns=lambda rank: f"choice_{rank + 1}"),
        "capacities": pd.DataFrame({"capacity": ARRAYS.capacities}).rename_axis("location"),
    }

    def sweep(lotteries):
        more = f'[capacity]\nshortfall = "defer"\n[sweep]\npoints = 3\nlotteries = {lotteries}'
        local.fill(
            SETTINGS.partition("[sweep]")[0] + more,
            **{name: table.to_csv() for name, table in tables.items()},
        )
        return rows(local.finished_run(g=Decimal(0)).files["sweep.csv"])

    return sweep


def test_bands_span_the_middle_nine_tenths_of_the_documented_orders(sweep_with):
    sweep = sweep_with(lotteries=40)
    others = []
    for number in range(1, 41):
        tickets = [sha256(f"test/{number}:{case}".encode()).hexdigest() for case in range(CASES)]
        order = sorted(range(CASES), key=tickets.__getitem__)
        problem = refmatch.Problem(ARRAYS.scores[order], ARRAYS.capacities, ARRAYS.choices[order])
        others.append(refmatch.sweep(problem, [Decimal(row["g"]) for row in sweep]))
    for point, row in enumerate(sweep):
        for measure in ("mean_score", "top1_share", "top3_share", "held_share"):
            values = sorted(other[measure][point] for other in others)
            band = [float(row[f"{measure}_{end}"]) for end in ("p5", "p95")]
            assert band == pytest.approx([values[2], values[-3]], abs=1e-6)
    assert sweep[1]["top3_share_p5"] < sweep[1]["top3_share_p95"]


def test_with_no_other_lotteries_the_bands_are_blank(sweep_with):
    for plain, banded in zip(sweep_with(lotteries=0), sweep_with(lotteries=3), strict=True):
        assert plain == {name: "" if "_p" in name else value for name, value in banded.items()}
