"""The back-test beside the naive forecast, in Python and on the command line."""

import json

import numpy as np
import pytest

import bayes_srm as srm
from bayes_srm import models
from bayes_srm.cli import main

from samples import ROOT

GO = models.GoelOkumoto()
COUNTS = [20, 16, 13, 10, 8, 6, 4, 3, 1, 1]


def backtest(data, **options):
    return srm.backtest(data, GO, random_seed=1, progressbar=False, **options)


@pytest.mark.parametrize(
    ("unit", "origin", "naive"),
    [
        ("week", 6, (13 + 10 + 8 + 6) / 2),
        ("week", 3, (20 + 16 + 13) / 3 * 2),
        (None, 6, 8 + 6),
    ],
)
def test_the_naive_forecast_repeats_the_latest_rate(unit, origin, naive):
    row = backtest(srm.FailureCounts(COUNTS, unit=unit), origins=[origin], horizon=2).iloc[0]
    observed = sum(COUNTS[origin : origin + 2])
    assert (row["naive"], row["observed"]) == (pytest.approx(naive), observed)
    assert row["naive_error"] == pytest.approx(abs(np.log((1 + naive) / (1 + observed))))
    assert row["error"] == pytest.approx(abs(np.log((1 + row["median"]) / (1 + observed))))


def test_the_default_origins_pass_over_the_strays():
    plain = backtest(srm.FailureCounts(COUNTS))
    untidy = backtest(srm.FailureCounts([1] + [0] * 49 + COUNTS))
    assert list(untidy["start"] - 50) == list(plain["start"]) == [4, 5, 6, 7, 8, 9]


def test_the_command_prints_what_a_script_gets(capsys):
    path = ROOT / "docs" / "bugs.csv"
    flags = ["backtest", str(path), "--kind", "release", "--origins", "42,56", "--horizon", "14"]
    data = srm.read(path, kind="release", verbose=False)
    table = srm.backtest(data, origins=[42, 56], horizon=14, random_seed=0, progressbar=False)

    assert main([*flags, "--json"]) == 0
    out = json.loads(capsys.readouterr().out)
    assert out["forecasts"] == table.to_dict("records")
    assert (out["error"], out["naive_error"]) == pytest.approx(
        table[["error", "naive_error"]].mean().tolist()
    )
    assert main(flags) == 0
    printed = " ".join(capsys.readouterr().out.split())
    assert f"2026-04-12 2026-04-26 {table['observed'][0]} {table['median'][0]}" in printed
    assert f"{out['naive_error']:.2f} for the naive forecast" in printed
