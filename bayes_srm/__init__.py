"""Bayesian software reliability: how many faults remain, and whether to release.

>>> import bayes_srm as srm
>>> data = srm.datasets.load("ntds").until(250)
>>> fit = srm.fit(srm.models.JelinskiMoranda(), data, method="grid", random_seed=1)
>>> fit.release(reliability=0.9, mission=5).ready
False
"""

import importlib
from typing import TYPE_CHECKING, Any

from bayes_srm._version import __version__
from bayes_srm.errors import DataError, FitWarning
from bayes_srm.findings import Finding

if TYPE_CHECKING:
    from bayes_srm import (
        classical,
        datasets,
        extend,
        models,
        planning,
        plots,
        priors,
        studies,
        testing,
    )
    from bayes_srm.inference.frequentist.mle import MLE, mle
    from bayes_srm.reading import read
    from bayes_srm.records import (
        DebugPeriods,
        Detections,
        FailureCounts,
        FailureTimes,
        Inspection,
        Trials,
    )
    from bayes_srm.reporting import report
    from bayes_srm.results.backtest import backtest
    from bayes_srm.results.comparison import Comparison, compare
    from bayes_srm.results.decision import Decision
    from bayes_srm.results.entry import fit, forecast, from_pymc, learn, load
    from bayes_srm.results.single import Fit

# Everything loads on first use, so that `bayes-srm --help` and a lone MLE start at once.
_MODULES = (
    "classical",
    "datasets",
    "extend",
    "models",
    "planning",
    "plots",
    "priors",
    "studies",
    "testing",
)
_HOMES = {
    "results.decision": ("Decision",),
    "inference.frequentist.mle": ("MLE", "mle"),
    "reading": ("read",),
    "records": (
        "DebugPeriods",
        "Detections",
        "FailureCounts",
        "FailureTimes",
        "Inspection",
        "Trials",
    ),
    "reporting": ("report",),
    "results.backtest": ("backtest",),
    "results.comparison": ("Comparison", "compare"),
    "results.entry": ("fit", "forecast", "from_pymc", "learn", "load"),
    "results.single": ("Fit",),
}

__all__ = [
    "MLE",
    "Comparison",
    "DataError",
    "DebugPeriods",
    "Decision",
    "Detections",
    "FailureCounts",
    "FailureTimes",
    "Finding",
    "Fit",
    "FitWarning",
    "Inspection",
    "Trials",
    "__version__",
    "backtest",
    "classical",
    "compare",
    "datasets",
    "extend",
    "fit",
    "forecast",
    "from_pymc",
    "learn",
    "load",
    "mle",
    "models",
    "planning",
    "plots",
    "priors",
    "read",
    "report",
    "studies",
    "testing",
]


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return importlib.import_module(f"{__name__}.{name}")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
