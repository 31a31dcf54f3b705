"""Equal reviewers against a fine, long grid of eases, out to spreads that only an MLE visits."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special

import bayes_srm as srm
from bayes_srm import Inspection, models

EQUAL = models.Reviewers(reviewer_spread=0)
DROP = 1.9207


def review(*faults):
    """A table with so many faults found once, twice and so on."""
    rows = np.repeat(np.tri(len(faults), dtype=int), faults, axis=0)
    return Inspection([np.roll(row, place) for place, row in enumerate(rows)])


PAIR = review(18, 20)


def chances(reviewers, middle, spread):
    """The log chance of a row with 0, 1, 2... marks, and the chance of any mark."""
    z = np.arange(-12, 16, 0.3 / max(spread, 3))
    shares = special.log_softmax(-(z**2) / 2)
    marks = np.arange(reviewers + 1)[:, None]
    hit, miss = (special.log_expit(sign * (middle + spread * z)) for sign in (1, -1))
    rows = special.logsumexp(shares + marks * hit + (reviewers - marks) * miss, axis=1)
    return rows, np.exp(shares) @ -np.expm1(reviewers * miss)


def log_likelihood(data, middle, spread, total=None):
    """Without a `total`, at about the best one."""
    rows, found = chances(int(data.end), middle, spread)
    n = data.n_found
    total = total or max(n, n / found - 0.5)
    ways = np.log(total - np.arange(n)).sum() - special.gammaln(n + 1)
    missed = np.log1p(-found) if found < 0.5 else rows[0]
    return ways + rows[data.table.sum(axis=1)].sum() + (total - n) * missed


def greatest(f, points):
    best = np.argmax([f(x) for x in points])
    bounds = points[max(best - 1, 0)], points[min(best + 1, len(points) - 1)]
    return -optimize.minimize_scalar(lambda x: -f(x), bounds=bounds).fun


def profile(data, spread, total=None):
    def at(z):
        return log_likelihood(data, -z * np.hypot(spread, 1.7), spread, total)

    return greatest(at, np.arange(-3.0, 13))


@given(
    reviewers=st.sampled_from([1, 2, 3, 5, 10, 30]),
    spread=st.sampled_from([0, 0.3, 1, 2, 3.5, 6, 15, 30]),
    rarity=st.floats(-1, 6.5),
    seed=st.integers(0, 99),
)
def test_the_likelihood_at_any_spread_and_rarity(reviewers, spread, rarity, seed):
    middle = -rarity * np.hypot(spread, 1.7)
    rows, found = chances(reviewers, middle, spread)
    shares = special.comb(reviewers, np.arange(1, reviewers + 1)) * np.exp(rows[1:]) / found
    data = review(*np.random.default_rng(seed).multinomial(20, shares / shares.sum()))
    total = round(20 / found)
    model = EQUAL.replace(N=total, p=special.expit(middle), fault_spread=spread)
    expected = log_likelihood(data, middle, spread, total)
    assert srm.mle(model, data).log_likelihood == pytest.approx(expected, abs=0.01)


def test_further_reviewers_under_a_wide_spread():
    """The chance that three more find a fault is what five reviewers add to two."""
    model = EQUAL.replace(N=10**9, p=special.expit(-90), fault_spread=15)
    two, five = (chances(reviewers, -90, 15)[1] for reviewers in (2, 5))
    expected = np.exp(-(10**9 - 38) * (five - two) / (1 - two))
    assert srm.mle(model, PAIR).reliability(3) == pytest.approx(expected, rel=0.001)


def test_a_maximum_at_a_tiny_p_is_not_taken_for_a_limit():
    mle = srm.mle(EQUAL.replace(fault_spread=10), PAIR)
    assert mle.finite
    assert mle.log_likelihood == pytest.approx(profile(PAIR, 10), abs=0.001)
    assert mle.log_likelihood == pytest.approx(profile(PAIR, 10, mle.params["N"]), abs=0.001)


@pytest.mark.parametrize("spread", [30, 100])
def test_a_maximum_beyond_the_search_is_said_to_be_so(spread):
    """It takes log odds below -250, where the search ends."""
    mle = srm.mle(EQUAL.replace(fault_spread=spread), PAIR)
    assert mle.log_likelihood == pytest.approx(log_likelihood(PAIR, -250, spread), abs=0.01)
    assert "still rises where the search ends" in str(mle)


@pytest.mark.slow
def test_a_higher_limit_past_a_dip():
    data = review(10, 5, 15)
    peak, dip, far = (profile(data, spread) for spread in (5.8, 8, 20))
    assert dip < peak < far <= srm.mle(EQUAL, data, integer=False).log_likelihood


@pytest.mark.slow
@pytest.mark.parametrize(
    ("data", "bounded"),
    [
        (PAIR, False),
        (review(4, 4), False),
        (review(12, 36, 12), True),
        (review(87, 42, 3), True),
        (review(32, 29, 41), True),
    ],
)
def test_the_wilks_end_of_the_spread_is_the_likelihoods_and_not_the_searchs(data, bounded):
    mle = srm.mle(EQUAL, data, integer=False)
    upper = mle.interval("fault_spread").upper
    drop = mle.log_likelihood - profile(data, min(upper, 25))
    assert np.isfinite(upper) == bounded
    assert drop == pytest.approx(DROP, abs=0.03) if bounded else 0 < drop < DROP


@pytest.mark.slow
def test_the_wilks_end_of_n_lets_the_spread_leave_zero():
    data = review(6, 17, 12, 7, 1, 2, 0, 0)
    mle = srm.mle(EQUAL, data, integer=False)
    upper = mle.interval("N").upper
    height = greatest(lambda spread: profile(data, spread, upper), [0, 0.3, 0.6, 1])
    assert mle.params["fault_spread"] == 0
    assert mle.log_likelihood - height == pytest.approx(DROP, abs=0.01)
