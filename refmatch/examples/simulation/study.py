"""The study has nine scenarios, each with lists cut to the top 10 and with whole lists.

`rho_p` is the correlation between any two cases' preferences, and `rho_op` that between a case's
preferences and its scores.
"""

from itertools import product

import numpy as np
import pandas as pd

from refmatch.common.arrays import Floats
from refmatch.common.parallel import map_on_cores
from refmatch.errors import InputError
from refmatch.mechanism import fast
from refmatch.mechanism.arguments import checked_instance
from refmatch.mechanism.arithmetic import MILLION
from refmatch.mechanism.pacing import Rule
from refmatch.mechanism.sweep import SHARES, interval, measure

SIZE = 100  # cases, and locations with one seat each
RHO_P = (0.0, 0.5, 0.8)
RHO_OP = (-0.5, 0.0, 0.5)
LIST_LENGTHS = {"top10": 10, "whole": SIZE}
SCENARIO = ["lists", "rho_p", "rho_op"]


def simulate(draws: int, points: int = 11, rule: Rule = "priority") -> pd.DataFrame:
    """Average the draws, at evenly spaced steps through each one's own trade-off interval."""
    if draws < 1:
        raise InputError("The study needs at least one draw.")
    runs = list(product(LIST_LENGTHS, RHO_P, RHO_OP, range(draws)))
    curves = map_on_cores(lambda run: _curve(*run, points, rule), runs, "Simulating")
    means = np.reshape(curves, (-1, draws, points, len(SHARES) + 2)).mean(axis=1)
    index = pd.MultiIndex.from_product(
        [list(LIST_LENGTHS), RHO_P, RHO_OP, range(points)], names=[*SCENARIO, "step"]
    )
    columns = ["g", "mean_score", *SHARES]
    return pd.DataFrame(means.reshape(len(index), -1), index, columns).reset_index()


def summarise(curves: pd.DataFrame, rule: Rule = "priority") -> pd.DataFrame:
    """Make a row for each scenario. Under the priority rule its first step, g_low, is as g = 0."""
    summary = curves.groupby(SCENARIO, as_index=False).agg(
        top3_share_at_0=("top3_share", "first"),
        top3_share_at_max=("top3_share", "last"),
        g_low=("g", "first"),
        g_max=("g", "last"),
    )
    renamed = {"top3_share_at_0": "top3_share_at_g_low"} if rule == "paced" else {}
    return summary.rename(columns=renamed)


def draw_world(rho_p: float, rho_op: float, draw: int) -> tuple[Floats, Floats]:
    """Draw latent preferences and scores. Scenarios share each draw's random numbers."""
    rng = np.random.default_rng(draw)
    common, own, noise = rng.normal(size=SIZE), *rng.normal(size=(2, SIZE, SIZE))
    liking = rho_p**0.5 * common + (1 - rho_p) ** 0.5 * own
    scores = np.sign(rho_op) * (liking + (1 / rho_op**2 - 1) ** 0.5 * noise) if rho_op else noise
    return liking, (scores - scores.min()) / np.ptp(scores)


def _curve(
    lists: str, rho_p: float, rho_op: float, draw: int, points: int, rule: Rule
) -> list[list[float]]:
    liking, scores = draw_world(rho_p, rho_op, draw)
    choices = np.argsort(-liking, axis=1)[:, : LIST_LENGTHS[lists]]
    start = fast.start(checked_instance(scores, np.ones(SIZE), choices))
    curve = []
    for g in interval(start, SIZE, points):
        total, *shares, _ = measure(start, fast.explore(start, start.order, g * SIZE, rule))
        curve.append([g / MILLION, total / SIZE / MILLION, *shares])
    return curve
