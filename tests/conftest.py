import gc
import os
from importlib import metadata

import matplotlib
import pytest
from hypothesis import HealthCheck, Phase, settings

matplotlib.use("agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    phases=[Phase.explicit, Phase.generate],  # shrinking would take a fit for each try
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# Most of a test's time goes into compiling graphs that then run for a second or two. Unfused,
# they share their C modules. Set PYTENSOR_FLAGS="" to test under PyTensor's own settings.
FLAGS = ["traceback__limit=0"]
if metadata.version("pytensor").startswith("2."):
    FLAGS += ["optimizer_excluding=fusion:inplace:BlasOpt", "gcc__cxxflags=-O1"]
os.environ.setdefault("PYTENSOR_FLAGS", ",".join(FLAGS))
gc.set_threshold(50_000, 20, 100)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    from matplotlib import pyplot

    pyplot.close("all")
