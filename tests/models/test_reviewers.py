import io

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import bayes_srm as srm
from bayes_srm import Inspection, classical, models, priors
from bayes_srm.plots.style import BLUE

from samples import INPUTS, REVIEW, draws_of, grid, logp

MODEL = models.Reviewers()
PAIR = Inspection([[1, 1]] * 20 + [[1, 0]] * 10 + [[0, 1]] * 8)


def brute_force(data, n, p, reviewer_spread, fault_spread, size=20_000):
    """The likelihood of the table, averaged over simulated skills."""
    skills = reviewer_spread * np.random.default_rng(1).standard_normal((size, 1, int(data.end)))
    eases, weights = special.roots_hermitenorm(30)
    chances = special.expit(
        special.logit(p)
        + fault_spread * eases[:, None]
        + skills
        - skills.mean(axis=2, keepdims=True)
    )
    rows, counts = np.unique(
        np.vstack([data.table, np.zeros((n - data.n_found, int(data.end)))]),
        axis=0,
        return_counts=True,
    )
    logs = sum(
        k * np.log(np.where(row, chances, 1 - chances).prod(axis=2) @ weights / weights.sum())
        for row, k in zip(rows, counts, strict=True)
    )
    return special.logsumexp(logs) - np.log(size) + np.log(special.comb(n, data.n_found))


@pytest.mark.parametrize(
    ("point", "tolerance"),
    [((0.3, 0, 0), 1e-9), ((0.3, 0, 1.2), 1e-5), ((0.3, 0.6, 0), 0.1), ((0.25, 0.5, 1), 0.1)],
)
def test_likelihood_against_brute_force(point, tolerance):
    n = round(REVIEW.n_found / 0.72)
    model = models.Reviewers(
        N=n, **dict(zip(("p", "reviewer_spread", "fault_spread"), point, strict=True))
    )
    assert srm.mle(model, REVIEW).log_likelihood == pytest.approx(
        brute_force(REVIEW, n, *point), abs=tolerance
    )


LOPSIDED = Inspection([[1, 1]] * 24 + [[1, 0]] * 126 + [[0, 1]] * 6)


def exact_for_two(data, totals, p, reviewer_spread):
    """The log-likelihood of each N where faults are alike, on a grid of the skills' difference."""
    skill = np.linspace(-8, 8, 4001)
    first, second = data.table.sum(axis=0)
    logs = special.log_softmax(stats.norm.logpdf(skill, 0, reviewer_spread / np.sqrt(2)))
    for found, logit in [(first, special.logit(p) + skill), (second, special.logit(p) - skill)]:
        logs = logs + found * logit + totals[:, None] * special.log_expit(-logit)
    return special.logsumexp(logs, axis=1) + np.log(special.comb(totals, data.n_found))


@pytest.mark.parametrize("n", [160, 200, 245, 300])
def test_the_likelihood_of_very_unequal_reviewers(n):
    model = models.Reviewers(N=n, p=0.3, reviewer_spread=1.5, fault_spread=0)
    (expected,) = exact_for_two(LOPSIDED, np.array([n]), 0.3, 1.5)
    assert srm.mle(model, LOPSIDED).log_likelihood == pytest.approx(expected, abs=0.01)


def test_the_fitted_curve_follows_these_reviewers_and_not_typical_ones():
    ax = srm.plots.cumulative(grid(models.Reviewers(fault_spread=0), LOPSIDED, 100))
    (curve,) = (line for line in ax.lines if line.get_color() == BLUE)
    assert curve.get_ydata() == pytest.approx([0, 150, 156], abs=6)


def test_n_is_as_uncertain_as_the_skills_make_it():
    model = models.Reviewers(p=0.3, reviewer_spread=1.5, fault_spread=0)
    n = np.arange(156, 500)
    fit = grid(model, LOPSIDED)
    weights = special.softmax(exact_for_two(LOPSIDED, n, 0.3, 1.5) + fit.model.N.log_density(n))
    mean = weights @ n
    assert draws_of(fit, "N").mean() == pytest.approx(mean, rel=0.02)
    assert draws_of(fit, "N").std() == pytest.approx(np.sqrt(weights @ (n - mean) ** 2), rel=0.1)


@pytest.mark.parametrize("reviewer_spread", [None, 0])
def test_the_mle_under_equal_difficulty(reviewer_spread):
    mle = srm.mle(models.Reviewers(reviewer_spread=reviewer_spread, fault_spread=0), PAIR)
    n = np.arange(38, 100)
    profile = np.log(special.comb(n, 38)) + 58 * np.log(29 / n) + (2 * n - 58) * np.log1p(-29 / n)
    assert mle.params["N"] == n[profile.argmax()] in (41, 42)
    assert mle.interval("N") == tuple(n[profile > profile.max() - 1.92][[0, -1]])


def test_unequal_reviewers_are_not_taken_for_many_faults():
    data = LOPSIDED
    estimate = classical.capture_recapture(data)["Lincoln-Petersen"]
    assert np.median(draws_of(grid(models.Reviewers(fault_spread=0), data), "N")) == pytest.approx(
        estimate, rel=0.15
    )
    assert (
        np.median(draws_of(grid(models.Reviewers(fault_spread=0, reviewer_spread=0), data), "N"))
        > 1.5 * estimate
    )


def test_more_reviewers_against_a_simulated_review():
    rng = np.random.default_rng(1)
    fit = grid(models.Reviewers(N=58, p=0.3, reviewer_spread=0.4, fault_spread=1.5), PAIR)
    eases = special.logit(0.3) + 1.5 * rng.standard_normal(400_000)
    missed = eases[rng.random(len(eases)) < special.expit(-eases) ** 2][:80_000].reshape(
        4000, 20, 1
    )
    found = (
        (
            rng.random((4000, 20, 3))
            < special.expit(missed + 0.4 * rng.standard_normal((4000, 1, 3)))
        )
        .any(axis=2)
        .sum(axis=1)
    )
    assert stats.ks_2samp(fit.predict(3).values.ravel(), found).statistic < 0.04


@pytest.mark.parametrize(
    ("table", "words"),
    [([[1]] * 6, "One reviewer"), ([[1, 0], [0, 1]] * 3, "No fault was found by two")],
)
def test_a_review_without_overlap(table, words):
    with pytest.warns(srm.FitWarning, match=words):
        fit = srm.fit(MODEL, Inspection(table), random_seed=1)
    assert "does not bound N" in fit.release(max_remaining=900, confidence=0.9).sentence


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ([[1, 0], [0, 0]], r"table\[1\] is a fault that no reviewer found"),
        ([[1, 2]], "Write 1"),
        ([["x", ""]], "srm.read"),
        ([1, 0], "a row per fault"),
    ],
)
def test_impossible_tables(table, message):
    with pytest.raises(srm.DataError, match=message):
        Inspection(table)


def test_a_table_as_people_type_it(tmp_path):
    (tmp_path / "a.csv").write_text(
        "Fault,Severity,Ann,Bo,Cy,Notes\nF1,1,x,Yes,,odd\nF2,2,,1,,\nF3,1,,,,\nTotal,,1,2,0,\n"
    )
    data = srm.read(tmp_path / "a.csv")
    assert (data, data.reviewers) == (
        Inspection(pd.DataFrame([[1, 1, 0], [0, 1, 0]])),
        ("Ann", "Bo", "Cy"),
    )
    assert "No reviewer found the fault in row 4" in data.cautions[0]
    (tmp_path / "a.csv").write_text("Defect,R1,R2\n1,x,?\n2,x,x\n")
    with pytest.raises(srm.DataError, match=r"Row 2, column 'R2', is '\?'"):
        srm.read(tmp_path / "a.csv")


@pytest.mark.slow
def test_what_it_prints_checks_and_reports(tmp_path):
    fit = srm.fit(
        MODEL, srm.read(INPUTS / "field" / "inspection_matrix.csv"), draws=250, random_seed=1
    )
    words = " ".join(str(fit).split())
    assert "Lincoln-Petersen 21.0, Chapman 20.8" in words
    assert "rests on the prior for fault_spread" in words
    assert list(fit.check()) == ["overlap", "prior"]
    assert srm.report(fit, tmp_path / "r.html", max_remaining=2, confidence=0.9).quiet_testing >= 1
    split = Inspection([[1] * 6] * 10 + np.tile(np.eye(6), (4, 1)).tolist())
    assert not grid(models.Reviewers(fault_spread=0), split).check()["overlap"].passed
    assert srm.compare(PAIR, draws=100, random_seed=1).weights == {"Reviewers": 1}


def test_the_replicates_keep_each_reviewers_skill():
    data = Inspection([[1, 1]] * 10 + [[1, 0]] * 50 + [[0, 1]] * 2)
    drawn = grid(models.Reviewers(N=priors.Poisson(75)), data, 50).sample_posterior_predictive()
    assert drawn["posterior_predictive"]["failures"].median(
        ("chain", "draw")
    ).values == pytest.approx([60, 12], abs=4)


@pytest.mark.parametrize("header", ["Fault,R1,R2,R3", "Defect,Reviewer 1,Reviewer 2,Reviewer 3"])
@pytest.mark.parametrize(("yes", "no"), [("x", ""), ("1", "0")])
@pytest.mark.parametrize("name", ["", "F", "Defect "])
def test_numbered_reviewers_are_not_weeks(header, yes, no, name):
    table = [[1, 1, 0], [0, 1, 0], [1, 1, 1], [0, 0, 1]]
    rows = [
        ",".join([f"{name}{i}", *((no, yes)[x] for x in row)]) for i, row in enumerate(table, 1)
    ]
    assert srm.read(io.StringIO("\n".join([header, *rows]))).table.tolist() == table


@pytest.mark.slow
def test_two_reviewers_cannot_bound_n_if_difficulty_is_free():
    mle = srm.mle(MODEL, PAIR)
    cells = np.array([20, 10, 8])
    saturated = cells @ np.log(cells / 38)  # no model of the rows can do better
    assert (
        srm.mle(MODEL.replace(fault_spread=0), PAIR).log_likelihood - 1e-6
        <= mle.log_likelihood
        < saturated
    )
    assert mle.interval("N").lower <= 39
    assert mle.interval("N").upper == np.inf
    assert mle.profile("N", [100, 1000]).min() > mle.log_likelihood - 1.92


@pytest.mark.slow
def test_pymc_has_the_likelihood_given_n():
    model = models.Reviewers(p=0.3, reviewer_spread=1.5, fault_spread=0)
    density = logp(model.build(LOPSIDED, marginalize=False), ["record"])({"N": 200})
    assert density == pytest.approx(exact_for_two(LOPSIDED, np.array([200]), 0.3, 1.5)[0], abs=0.01)
