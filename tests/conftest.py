import gc
import os
from importlib import metadata

import matplotlib
import numpy as np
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
    FLAGS += ["optimizer_excluding=fusion:inplace:BlasOpt", "gcc__cxxflags='-O1 -g0'"]
os.environ.setdefault("PYTENSOR_FLAGS", ",".join(FLAGS))
gc.set_threshold(50_000, 20, 100)


@pytest.fixture(autouse=True, scope="session")
def _no_audit_of_the_c_cache():
    """For each new constant PyTensor compares all cached keys, which slows a run more and more."""
    from pytensor.link.c.cmodule import ModuleCache

    ModuleCache.check_key = lambda *_: None


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    from matplotlib import pyplot

    pyplot.close("all")


@pytest.fixture
def no_dates(monkeypatch):
    """Spare a test that reads neither of them a decision's `quiet_testing` and `when_ready`."""
    from bayes_srm.analysis import further, readiness

    monkeypatch.setattr(further, "if_quiet", lambda start: np.nan)
    monkeypatch.setattr(readiness, "when_ready", lambda *_: None)


def pytest_sessionfinish():
    gc.freeze()  # pytest would spend seconds on collecting
