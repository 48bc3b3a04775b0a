"""This starts Great Expectations in memory, with no files, Data Docs or usage reports."""

from collections.abc import Callable

import pandas as pd
from great_expectations import ExpectationSuite, get_context
from great_expectations.core import ExpectationSuiteValidationResult
from great_expectations.data_context.types.base import (
    DataContextConfig,
    InMemoryStoreBackendDefaults,
    ProgressBarsConfig,
)

Engine = Callable[[pd.DataFrame, ExpectationSuite], ExpectationSuiteValidationResult]


def start_engine() -> Engine:
    """Return a function that runs a suite on a frame, and lists every row at fault."""
    config = DataContextConfig(
        store_backend_defaults=InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
        progress_bars=ProgressBarsConfig(globally=False),
        analytics_enabled=False,
    )
    source = get_context(project_config=config, mode="ephemeral").data_sources.add_pandas("inbox")
    batches = source.add_dataframe_asset("table").add_batch_definition_whole_dataframe("whole")

    def validate(frame: pd.DataFrame, suite: ExpectationSuite) -> ExpectationSuiteValidationResult:
        return batches.get_batch({"dataframe": frame}).validate(suite, result_format="COMPLETE")

    return validate
