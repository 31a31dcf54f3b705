"""The papers' own estimators, and test planning."""

import numpy as np
import pytest
from scipy import stats

import bayes_srm as srm
from bayes_srm import classical, models, planning
from bayes_srm.planning import Periodic, Recapture, Removal

from samples import COUNTS, NTDS, SEEDED, grid, printed

JM = models.JelinskiMoranda()
GO = models.GoelOkumoto()


@pytest.mark.slow
@pytest.mark.parametrize("n", [5, 50, 500])
def test_exact_distribution_of_the_mle_against_simulation(n):
    rng = np.random.default_rng(n)
    records = (JM.simulate({"N": n, "phi": 1}, end=1, random_seed=rng) for _ in range(1500))
    estimates = np.array([srm.mle(JM, data).params["N"] for data in records])
    exact = classical.mle_distribution(n, 1)
    seen = np.mean(estimates[:, None] <= exact.index[:-1].to_numpy(), axis=0)
    assert np.abs(seen - exact.cumsum().iloc[:-1]).max() < 1.95 / np.sqrt(1500)
    assert stats.binomtest(np.isinf(estimates).sum(), 1500, exact[np.inf]).pvalue > 0.001


def test_cut_points_are_where_the_mle_changes():
    for k, point in zip((11, 15, 40), classical.cut_points(10, [11, 15, 40]), strict=True):
        either = (srm.FailureTimes([(point + step) / 10] * 10, end=1) for step in (-1e-5, 1e-5))
        assert [srm.mle(JM, data).params["N"] for data in either] == [k - 1, k]


def test_least_squares_c_is_near_hossains():
    c = classical.least_squares_c(models.ModifiedGoelOkumoto(), NTDS)
    assert np.log1p(-c) == pytest.approx(np.log1p(-0.99537), abs=0.5)
    assert classical.ssd(srm.mle(models.ModifiedGoelOkumoto(c=c), NTDS)) == printed("13848.2")


def test_measures_of_a_fitted_curve():
    mle = srm.mle(GO, NTDS)
    a, b = mle.params.values()
    times = -np.log1p(-np.arange(1, 32) / a) / b
    assert classical.expected_times(mle, [1, 31, 40]) == pytest.approx([*times[[0, -1]], np.inf])
    later = srm.datasets.load("ntds").until(540)
    assert classical.ssd(mle, later) == pytest.approx(np.sum((later.times - times)[26:] ** 2))
    assert classical.detection_rate(mle, [0, 100]) == pytest.approx([b, b])
    delayed = srm.mle(models.DelayedSShaped(b=0.02), NTDS)
    assert classical.detection_rate(delayed, 100) == pytest.approx(0.02 * 2 / 3)
    test = classical.ks_test(mle)
    assert test.critical == printed("0.264")  # the tabulated value for 25 points
    assert test.band["fitted"].between(test.band["lower"], test.band["upper"]).all()


def test_time_to_find_all_against_simulation():
    mle = srm.mle(JM, NTDS)
    last = np.random.default_rng(1).exponential(1 / mle.params["phi"], (100_000, 5)).max(axis=1)
    assert classical.time_to_find_all(mle) == pytest.approx((last.mean(), last.std()), rel=0.015)


def test_explicit_martingale_estimator():
    assert classical.martingale(SEEDED, weights="explicit").N == 8 * 6 / 4


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "design", "weights"),
    [
        (models.SeededRemoval(), "removal", "explicit"),
        (models.SeededRemoval(), "removal", "optimal"),
        (models.Recapture(), "recapture", "optimal"),
    ],
)
def test_martingale_errors_against_simulation(model, design, weights):
    rng = np.random.default_rng(1)
    truth = {"N": 400, "phi": 1}
    records = (model.simulate(truth, end=1, seeds=200, random_seed=rng) for _ in range(500))
    n, se = np.array([classical.martingale(data, design, weights) for data in records]).T
    assert n.mean() == pytest.approx(400, abs=4 * n.std() / np.sqrt(500))
    assert se.mean() == pytest.approx(n.std(), rel=0.12)


def test_band_and_control_chart():
    fit = grid(GO, COUNTS)
    last = classical.mean_value_band(fit).iloc[-1]
    # The mean count over the whole record is all but exactly Gamma(136.25, 1).
    expected = stats.gamma(136.25).ppf([0.025, 0.5, 0.975])
    assert list(last[["lower", "median", "upper"]]) == pytest.approx(expected, abs=2)
    counts = np.round(40 * np.exp(-0.1 * np.arange(25)))
    counts[11] = 45
    chart = classical.control_chart(grid(GO, srm.FailureCounts(counts)))
    assert list(chart.index[chart["flagged"]]) == [12]


LLOYD = {
    Recapture(0): "136.7 66.0 42.4 30.7 23.6 18.9 15.5 13.0 11.1",
    Recapture(40): "100.5 55.9 38.0 28.3 22.2 18.0 15.0 12.7 10.8",
    Recapture(200): "67.4 42.1 30.8 24.0 19.5 16.2 13.7 11.8 10.2",
    Recapture(400): "57.4 37.0 27.7 22.0 18.1 15.2 13.0 11.3 9.8",
    Removal(0): "736.9 248.0 128.5 79.5 54.2 39.3 29.7 23.2 18.5",
    Removal(40): "138.7 88.9 64.3 48.7 37.8 29.9 24.1 19.6 16.2",
    Removal(200): "73.4 48.8 37.1 29.8 24.6 20.6 17.4 14.8 12.7",
    Removal(400): "60.0 40.1 30.7 24.9 20.8 17.6 15.1 13.0 11.3",
}


@pytest.mark.parametrize("design", LLOYD, ids=repr)
def test_lloyds_theoretical_errors(design):
    errors = [planning.rank([design], N=400, phi=1, end=k / 5)["se"].item() for k in range(1, 10)]
    assert errors == [printed(value) for value in LLOYD[design].split()]


@pytest.mark.parametrize(
    ("seeds", "ratio"), [(0, "0.5127"), (40, "0.7793"), (80, "0.8862"), (200, "0.9937")]
)
def test_designs_at_equal_numbers_of_failures(seeds, ratio):
    pair = [Recapture(seeds), Removal(seeds)]
    errors = planning.rank(pair, N=400, phi=1, failures=0.5 * 400)["se"]
    assert errors[repr(pair[0])] / errors[repr(pair[1])] == printed(ratio)


def test_debugging_schedules_against_das_table_2():
    table = planning.rank([Periodic(k) for k in (10, 5, 2, 1)], N=5000, phi=0.1609, end=10)
    assert list(table.index) == [repr(Periodic(k)) for k in (1, 2, 5, 10)]
    assert list(table["se"]) == pytest.approx([45.47, 53.64, 63.96, 71.00], rel=0.025)


def test_planning_from_an_earlier_fit():
    fit = grid(JM, NTDS)
    guess = fit.summary()["median"]
    expected = planning.rank(N=guess["remaining"], phi=guess["phi"], end=100)
    assert planning.rank(fit=fit, end=100).equals(expected)
    assert planning.rank([Removal()], N=10, phi=1, failures=20)["se"].isna().all()
