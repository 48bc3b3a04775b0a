"""The mechanism with capacity in cases."""

import os
import subprocess
import sys
import tempfile
from functools import partial

import refmatch
from refmatch.common.csv_files import csv_bytes
from refmatch.examples.starter import demo
from refmatch.examples.starter.synthetic import synthetic_tables
from refmatch.mechanism import literal
from refmatch.placement.allocation import place
from refmatch.placement.tradeoff import sweep_interval
from refmatch.settings import parse_settings
from tests.benchmarks.baselines import one_solve
from tests.benchmarks.problems import us_like
from tests.benchmarks.tables import row, table, timed
from tests.support.tables import prepared, trained

ROUNDS = {(561, 40): 60, (5_610, 40): 20, (56_100, 40): 6, (10_000, 350): 4, (100_000, 350): 2}
KINDS = {"tight": {}, "loose": {"spare": 0.1, "ineligible": 0.15}}
THRESHOLDS = ["g = 0", "mid-interval", "0.97 g_max", "g_max"]


def thresholds(arrays):
    problem = arrays.problem()
    g_low, g_max = refmatch.allocate(problem, 0).mean_score, refmatch.max_threshold(problem)
    return [0, (g_low + g_max) / 2, 0.97 * g_max, g_max]


def allocation(arrays, g, rule="priority"):
    return timed(lambda: refmatch.allocate(arrays.problem(), g, rule=rule))


def against_literal():
    table("Times faster than the literal method, at 561 x 40", "Problem", *THRESHOLDS[:3])
    for kind, options in KINDS.items():
        arrays, cells = us_like(561, 40, **options), []
        problem = arrays.problem()
        for g in thresholds(arrays)[:3]:  # at g_max the literal method takes minutes
            before = [allocation(arrays, g) for _ in range(100)]
            required = problem._required_total(g)
            slow, expected = timed(partial(literal.allocate, problem._instance, required))
            quick = min(seconds for seconds, _ in before + [allocation(arrays, g) for _ in before])
            result = before[0][1]
            assert (result.held == expected.held).all()
            assert (result.locations == expected.locations)[~result.held].all()
            assert result.mean_score == problem._mean(expected.total)
            cells.append(f"{slow / quick:,.0f} ({slow:.1f} s)")
        row(kind, *cells)


def against_one_solve(rule="priority"):
    table(f"Share of one OR-Tools solve, {rule} rule", "Size", "Problem", "One solve", *THRESHOLDS)
    for (cases, locations), rounds in ROUNDS.items():
        for kind, options in KINDS.items():
            arrays = us_like(cases, locations, **options)
            levels, times = thresholds(arrays), []
            for _ in range(rounds):
                solve, best_total = one_solve(arrays)
                runs = [allocation(arrays, g, rule) for g in levels]
                assert runs[-1][1].mean_score == best_total / (cases * 10**6)
                times.append([solve, *(seconds for seconds, _ in runs)])
            solve, *ours = map(min, zip(*times, strict=True))
            shares = (f"{seconds / solve:.2f}" for seconds in ours)
            row(f"{cases:,} x {locations}", kind, f"{solve * 1000:,.1f} ms", *shares)


def growth(rule="priority"):
    table(f"Time for ten times the cases, 5,610 to 56,100, {rule} rule", "Problem", *THRESHOLDS)
    for kind, options in KINDS.items():
        pair, cells = [us_like(cases, 40, **options) for cases in (5_610, 56_100)], []
        for levels in zip(*map(thresholds, pair), strict=True):
            runs = list(zip(pair, levels, strict=True))
            times = [[allocation(*run, rule)[0] for run in runs] for _ in range(15)]
            small, large = map(min, zip(*times, strict=True))
            cells.append(f"{large / small:.1f}")
        row(kind, *cells)


def demo_placement():
    files = {name: csv_bytes(table) for name, table in synthetic_tables(demo.DATA_SEED).items()}
    settings = parse_settings(demo.SETTINGS.encode())
    batch = prepared(files, settings, trained(files.pop("history"), settings.model)).batch
    return place(batch, settings, settings.lottery.seed), settings


def demo_sweep():
    placement, settings = demo_placement()
    ours, _ = timed(lambda: sweep_interval(placement, settings.sweep))
    slow, _ = timed(lambda: literal.allocate(placement.start.instance, 0))  # its quickest run
    row(
        "The demo's sweep / one literal run at g = 0",
        f"{ours / slow:.2f} ({ours:.1f} s / {slow:.1f} s)",
    )


def in_new_process(program, **environment):
    imports = "import time, refmatch.api; from tests.benchmarks.problems import us_like;"
    command = [sys.executable, "-c", imports + program]
    return float(subprocess.check_output(command, env=os.environ | environment))


def first_call_and_memory():
    first_call = (
        "began = time.perf_counter(); refmatch.allocate(us_like(561, 40).problem(), 0);"
        "print(time.perf_counter() - began)"
    )
    with tempfile.TemporaryDirectory() as cache:
        for label in ("First call, compiling", "First call, from Numba's cache"):
            row(label, f"{in_new_process(first_call, NUMBA_CACHE_DIR=cache):.1f} s")
    peak = in_new_process(
        "arrays = us_like(100_000, 350); refmatch.allocate(arrays.problem(), 0);"
        "from tests.benchmarks.tables import peak_memory; print(peak_memory())"
    )
    row("Peak memory at 100,000 x 350", f"{peak / 1e9:.2f} GB")


def main():
    table("Start-up, memory and the sweep", "Measure", "Result")
    first_call_and_memory()
    demo_sweep()
    against_literal()
    growth()
    against_one_solve()
