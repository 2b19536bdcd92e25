import gc
import os
import signal

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# A developer's own settings must not reach the services under test.
for name in [name for name in os.environ if name.startswith("FIRSTMILE_") and name != "FIRSTMILE_CACHE_DIR"]:
    del os.environ[name]

# A shell starts background jobs with SIGINT ignored, and the commands under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="module", autouse=True)
def collect_garbage():
    """A failed future logs when it is collected. Within a later test's `ast.parse`, that breaks Python 3.11."""
    yield
    gc.collect()
