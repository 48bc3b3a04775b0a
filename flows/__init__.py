"""The Prefect flows, and the `refmatch` command that starts them."""

import atexit
import gc
import os

# Prefect reads these when it is first imported. Refugees' data is no place for usage reports.
os.environ.setdefault("DO_NOT_TRACK", "1")
os.environ.setdefault("PREFECT_SERVER_ANALYTICS_ENABLED", "false")
os.environ.setdefault("PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY", "false")

# Importing Prefect makes millions of lasting objects, which the collector would scan over and over.
gc.set_threshold(50_000, 20, 20)
# At exit it would scan them all several times more, only to free what is about to go anyway.
atexit.register(gc.freeze)
