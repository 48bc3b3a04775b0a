"""The rules that input must meet, as Great Expectations suites."""

import os

os.environ.setdefault("GX_ANALYTICS_ENABLED", "false")
