"""Programs written against a released interface keep working.

Each JSON file beside this one lists what a release's docs name. Add files, and never change one.
Write a new one with: python tests/released/test_interface.py > tests/released/COMMIT.json
"""

import functools
import inspect
import json
from pathlib import Path

import pytest

import bayes_srm as srm
from bayes_srm.cli.arguments import parser

ANSWERS = (
    "cautions interval reliability predict release cheapest_release when_ready time_until summary "
    "check save idata sample_prior_predictive sample_posterior_predictive"
)
RECORD = "until relabelled"
MEMBERS = {
    "Fit": f"{ANSWERS} mle allocate pymc_model",
    "Comparison": f"{ANSWERS} table fits",
    "MLE": "params se covariance reliability estimate error interval bootstrap profile",
    "FailureTimes": f"{RECORD} from_gaps gaps",
    "FailureCounts": f"{RECORD} from_cumulative effort",
    "DebugPeriods": RECORD,
    "Detections": RECORD,
    "Inspection": RECORD,
}
MADE_FOR_THE_USER = {"Fit", "Comparison", "MLE", "studies.Study"}


def find(name):
    return functools.reduce(getattr, name.split("."), srm)


def arguments(name):
    try:
        found = (
            [] if name in MADE_FOR_THE_USER else inspect.signature(find(name)).parameters.values()
        )
    except (TypeError, ValueError):
        return []
    return [f"{p.name}{'?' * (p.default is not p.empty)}:{p.kind.name}" for p in found]


def interface():
    names = [name for name in srm.__all__ if name not in srm._MODULES]
    names += [f"{module}.{name}" for module in srm._MODULES for name in find(module).__all__]
    names += [
        f"{name}.{member}"
        for name in names
        for member in f"{MEMBERS.get(name, '')} build observe simulate between".split()
        if hasattr(find(name), member)
    ]
    commands = parser()._subparsers._group_actions[0].choices
    flags = {key: sorted(command._option_string_actions) for key, command in commands.items()}
    return {name: arguments(name) for name in names}, flags


@pytest.mark.parametrize("path", sorted(Path(__file__).parent.glob("*.json")), ids=lambda p: p.stem)
def test_every_name_argument_and_flag_is_still_there(path):
    (names, flags), now = json.loads(path.read_text()), interface()[1]
    for name, before in names.items():
        find(name)
        after = arguments(name)
        by_place = [a for a in before if a.endswith("POSITIONAL_OR_KEYWORD")]
        assert after[: len(by_place)] == by_place, name
        assert set(before) <= set(after), name
        assert all("?" in a or "VAR_" in a for a in set(after) - set(before)), name
    assert all(set(flags[command]) <= set(now[command]) for command in flags)


def test_results_keep_their_attributes():
    data = srm.datasets.load("command_control")
    result = srm.compare(data, random_seed=1, progressbar=False)
    members = {"Adaptive", "Steady", "Drifting", "GoelOkumoto", "MusaOkumoto", "ConstantRate"}
    assert members <= set(result.fits) & set(result.weights) & set(result.table.index)
    assert {"weight", "score", "aic", "remaining", "intensity", "problem"} <= set(result.table)
    fit = result.fits["GoelOkumoto"]
    for value, names in [
        (fit, "model data random_seed log_marginal_likelihood"),
        (fit.mle, "finite status log_likelihood aic"),
        (fit.release(0.9, 1), "ready probability threshold more_testing sentence cautions"),
        (fit.release(0.9, 1), "reason vetoes n_open quiet_testing"),
        (fit.cheapest_release(1, 9, 1), "time more_testing cost curve"),
        (fit.check()["trend"], "passed statistic verdict"),
        (fit.interval("N"), "lower upper"),
        (data, "counts ends end n_failures n_found unit start source cautions n_open"),
    ]:
        assert [name for name in names.split() if not hasattr(value, name)] == []


if __name__ == "__main__":
    names, flags = (
        ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in part.items())
        for part in interface()
    )
    print(f"[{{\n{names}\n}}, {{\n{flags}\n}}]")
