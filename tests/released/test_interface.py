"""Programs written against a released interface keep working.

Each JSON file beside this one lists what a release's docs name. Add files, and never change one.
Write a new one with: python tests/released/test_interface.py > tests/released/COMMIT.json
"""

import functools
import inspect
import json
import runpy
from pathlib import Path

import pytest

import bayes_srm as srm
from bayes_srm.cli.arguments import parser

from samples import ROOT

ANSWERS = (
    "cautions interval reliability predict release cheapest_release when_ready time_until summary "
    "check save idata sample_prior_predictive sample_posterior_predictive backlog verify fixing"
)
RECORD = "until relabelled"
MEMBERS = {
    "Fit": f"{ANSWERS} mle allocate pymc_model",
    "Comparison": f"{ANSWERS} table fits",
    "MLE": "params se covariance reliability estimate error interval bootstrap profile",
    "FailureTimes": f"{RECORD} from_gaps gaps",
    "FailureCounts": f"{RECORD} from_cumulative effort",
    "DebugPeriods": RECORD,
    "Detections": f"{RECORD} from_counts",
    "Inspection": RECORD,
}
RECORDS = {"FailureTimes", "FailureCounts", "DebugPeriods", "Detections"}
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
    names, flags = json.loads(path.read_text())
    now = interface()[1]
    for name, before in names.items():
        find(name)
        after = arguments(name)
        by_place = [a for a in before if a.endswith("POSITIONAL_OR_KEYWORD")]
        assert after[: len(by_place)] == by_place, name
        # What the records' **labels took is declared now, and has a test of its own below.
        declared = {"labels:VAR_KEYWORD"} if name in RECORDS else set()
        assert set(before) - declared <= set(after), name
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


def test_results_keep_the_attributes_of_118ea58():
    pauses = [("2026-04-03", "2026-04-06")]
    path = ROOT / "docs" / "bugs.csv"
    data = srm.read(path, end="2026-05-24", kind="release", pauses=pauses, verbose=False)
    later = srm.read(path.with_stem("bugs_june"), end="2026-06-21", pauses=pauses, verbose=False)
    result = srm.forecast(data, draws=100, random_seed=1)
    for value, names in [
        (data, "fixed kind pauses severe open_severe effort labels"),
        (result.release(max_open=5), "ready_within when change figures"),
        (result.fixing, "summary interval check save idata cautions model data"),
        (result.verify(later), "inside found open horizon level changes sentence"),
        (result.verify(later).found, "median lower upper observed inside"),
        (result.cheapest_release(1, 9, 1, lifetime=50), "sentence unit"),
    ]:
        assert [name for name in names.split() if not hasattr(value, name)] == []


@pytest.mark.parametrize(
    "make",
    [
        lambda **labels: srm.FailureTimes([1, 2], 3, **labels),
        lambda **labels: srm.FailureCounts([1, 0, 1], **labels),
        lambda **labels: srm.DebugPeriods([1, 3], [1, 1], **labels),
        lambda **labels: srm.Detections([1, 2], ["a", "b"], end=3, **labels),
    ],
)
def test_records_still_take_pauses_and_severe(make):
    severe = [("A-1 (Priority: Blocker)", 1, None), ("A-2", 1, 2)]
    pauses = [("2026-01-02", "2026-01-03")]
    data = make(unit="day", start="2026-01-01", pauses=pauses, severe=severe)
    assert data.severe == tuple(severe)
    assert data.open_severe == ["A-1 (Priority: Blocker)"]
    assert str(data.date(3.0)) == "2026-01-05"
    assert data.relabelled(severe=()).open_severe == []
    assert make(**data.labels).severe == data.severe


def test_the_model_in_the_guide_of_118ea58_still_fits():
    program = runpy.run_path(str(Path(__file__).parent / "guide_118ea58.py"))
    assert program["interval"] == (38, 43)


if __name__ == "__main__":
    names, flags = (
        ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in part.items())
        for part in interface()
    )
    print(f"[{{\n{names}\n}}, {{\n{flags}\n}}]")
