"""The study against the means of an independent implementation, and the paper's four findings."""

import numpy as np
import pytest

from refmatch.examples.simulation.study import draw_world, simulate, summarise
from tests.support.workspaces import rows

# Rows are rho_p = 0, 0.5, 0.8; columns are rho_op = -0.5, 0, 0.5.
TOP3_AT_0 = [[0.77] * 3, [0.31] * 3, [0.12] * 3]
G_LOW_TOP10 = [[0.37, 0.51, 0.65], [0.51, 0.59, 0.64], [0.63, 0.66, 0.67]]
G_LOW_WHOLE = [[0.36, 0.50, 0.64], [0.42, 0.50, 0.58], [0.46, 0.50, 0.54]]
G_MAX = [[0.81, 0.81, 0.81], [0.79, 0.81, 0.79], [0.78, 0.81, 0.77]]


@pytest.fixture(scope="module")
def curves():
    return simulate(draws=200, points=3)


def grid(curves, lists, column):
    summary = summarise(curves[curves["lists"] == lists])
    return summary.pivot(index="rho_p", columns="rho_op", values=column).to_numpy()


def test_a_world_has_the_correlations_that_were_asked_for():
    liking, scores = draw_world(0.5, -0.5, draw=0)
    assert np.corrcoef(liking).mean() == pytest.approx(0.5, abs=0.06)
    assert np.corrcoef(liking.ravel(), scores.ravel())[0, 1] == pytest.approx(-0.5, abs=0.03)
    assert (scores.min(), scores.max()) == (0, 1)


@pytest.mark.parametrize(
    ("lists", "column", "expected"),
    [
        ("top10", "top3_share_at_0", TOP3_AT_0),
        ("top10", "g_low", G_LOW_TOP10),
        ("whole", "g_low", G_LOW_WHOLE),
        ("top10", "g_max", G_MAX),
    ],
)
def test_the_means_are_within_two_hundredths(curves, lists, column, expected):
    np.testing.assert_allclose(grid(curves, lists, column), expected, atol=0.02, rtol=0)


def test_the_four_findings_hold(curves):
    for lists in ("top10", "whole"):
        assert (np.diff(grid(curves, lists, "top3_share_at_0"), axis=0) < 0).all()
        assert (np.diff(grid(curves, lists, "g_low"), axis=1) > 0).all()
        assert (np.diff(grid(curves, lists, "g_low")[:, 0]) > 0).all()
    assert (curves["mean_score"] - curves["g"]).between(0, 0.002).all()
    assert (np.diff(grid(curves, "whole", "g_low")[:, 2]) < 0).all()
    assert grid(curves, "top10", "g_low")[2, 2] > grid(curves, "top10", "g_low")[0, 2]


def test_the_command_writes_its_tables_and_figures(cli, tmp_path):
    result = cli("simulate", "--out", tmp_path / "study", "--draws", "1", "--json").json
    assert len(result["summary"]) == len(rows((tmp_path / "study/summary.csv").read_text())) == 18
    assert len(rows((tmp_path / "study/curves.csv").read_text())) == 18 * 11
    for lists in ("top10", "whole"):
        assert (tmp_path / f"study/{lists}.png").read_bytes().startswith(b"\x89PNG")
    assert cli("simulate", "--out", tmp_path / "study", "--draws", "0").code == 2
