"""The whole `refmatch run`, against a flow that only starts Prefect and Great Expectations."""

import os
import sys
import tempfile
from pathlib import Path

from refmatch.examples.starter import demo, synthetic
from refmatch.storage import open_storage
from tests.benchmarks.tables import cost, row, table
from tests.support.machine import free_port
from tests.support.served import COMMAND

ROUNDS = 3
QUARTERS = {
    "The demo's quarter": (1, "priority"),
    "The same, under the paced rule": (1, "paced"),
    "Ten times the cases": (10, "priority"),
}
EMPTY_FLOW = """
import great_expectations as gx, pandas as pd
from prefect import flow, task

@task
def validate():
    source = gx.get_context(mode="ephemeral").data_sources.add_pandas("tables")
    whole = source.add_dataframe_asset("table").add_batch_definition_whole_dataframe("whole")
    batch = whole.get_batch({"dataframe": pd.DataFrame({"a": [1]})})
    assert batch.validate(gx.expectations.ExpectColumnValuesToNotBeNull(column="a")).success

flow(lambda: validate(), name="empty")()
"""


def trained_demo(folder, times):
    counts = ("CASES", "ADULTS", "TIED_CASES", "TIED_ADULTS")
    usual = {name: getattr(synthetic, name) for name in counts}
    vars(synthetic).update({name: count * times for name, count in usual.items()})
    demo.write_demo_workspace(open_storage(str(folder)))
    vars(synthetic).update(usual)
    cost(COMMAND, "train", folder)
    return folder


def main():
    with tempfile.TemporaryDirectory() as home:
        for name in [name for name in os.environ if name.startswith("PREFECT_")]:
            del os.environ[name]
        os.environ.update(PREFECT_HOME=home, DO_NOT_TRACK="1", GX_ANALYTICS_ENABLED="false")
        from flows.server import running_server

        with running_server(free_port(), Path(home)) as os.environ["PREFECT_API_URL"]:
            runs = [
                ("run", trained_demo(Path(home, name), times), demo.QUARTER, "--rule", rule)
                for name, (times, rule) in QUARTERS.items()
            ]
            rounds = [
                [cost(sys.executable, "-c", EMPTY_FLOW)]
                + [cost(COMMAND, *run, *revision(n)) for run in runs]
                for n in range(ROUNDS)
            ]
    table("The whole flow, on a running Prefect server", "Flow", "Time", "Ratio", "Memory")
    costs = [min(column) for column in zip(*rounds, strict=True)]
    for name, (seconds, memory) in zip(("Almost empty", *QUARTERS), costs, strict=True):
        row(name, f"{seconds:.1f} s", f"{seconds / costs[0][0]:.2f}", f"{memory / 1e9:.2f} GB")


def revision(number):
    """Each round has its own threshold, so that it publishes."""
    return "--share-of-max", 0.95 - number / 1000, "--reason", "benchmark"
