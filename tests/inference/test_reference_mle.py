"""Estimates against values computed by brute force, apart from this package."""

import numpy as np
import pytest

import bayes_srm as srm
from bayes_srm import classical
from bayes_srm import models as m

from samples import (
    AG,
    COUNTS,
    FLIGHT,
    MUSA,
    NTDS,
    RECAPTURED,
    REPEATS,
    SEEDED,
    SHORT,
    label,
    printed,
)

JM = m.JelinskiMoranda()
GO = m.GoelOkumoto()
inf = np.inf


@pytest.mark.parametrize(
    ("model", "data", "n", "phi", "log_likelihood", "wilks"),
    [
        (JM, NTDS, 31, "0.00694816", "-81.89652", (26, 94)),
        (JM, MUSA, 142, "3.495603e-5", "-973.00743", (137, 151)),
        (JM, AG, 105, "1.639798e-5", "-686.00563", None),
        (JM, SHORT, 12, None, None, (10, inf)),
        (JM, COUNTS, 141, "0.1284783", "-55.64364", (137, 150)),
        (m.PeriodicDebugging(), FLIGHT, 9, "0.00115496", None, (6, inf)),
        (m.PeriodicDebugging(), REPEATS, 12, "0.0826087", None, (12, 15)),
        (m.SeededRemoval(), SEEDED, 9, "0.0249480", None, (8, 19)),
        (m.Recapture(), RECAPTURED, 10, "0.0200000", None, (8, 20)),
        (m.SchickWolverton(), NTDS, 26, "0.00111468", "-100.75891", (26, 27)),
        (m.SchickWolverton(), AG, 90, "2.568585e-8", "-705.54299", (86, 98)),
    ],
    ids=label,
)
def test_fault_counts(model, data, n, phi, log_likelihood, wilks):
    mle = srm.mle(model, data)
    assert mle.finite
    assert mle.params["N"] == n
    assert phi is None or mle.params["phi"] == printed(phi)
    assert log_likelihood is None or mle.log_likelihood == printed(log_likelihood)
    assert wilks is None or mle.interval("N") == wilks


@pytest.mark.parametrize(
    ("data", "n", "wilks"),
    [
        (NTDS, "31.21587", ("26.000", "94.865")),
        (MUSA, "141.854", ("136.779", "151.513")),
        (AG, "105.0705", ("91.33", "145.44")),
    ],
    ids=label,
)
def test_continuous_n(data, n, wilks):
    mle = srm.mle(JM, data, integer=False)
    assert mle.params["N"] == printed(n)
    assert list(mle.interval("N")) == [printed(end) for end in wilks]
    assert data is not NTDS or mle.params["phi"] == printed("0.00684937")


CURVES = [
    (GO, NTDS, "a 33.99350 b 0.005790161 loglik -82.69015 D 0.2044 SSD 13873.1"),
    (GO, MUSA, "a 142.82915 b 3.430806e-5 loglik -974.54974 D 0.1071"),
    (GO, COUNTS, "a 142.3154 b 0.1246023 loglik -57.21879"),
    (m.DelayedSShaped(), NTDS, "a 27.49154 b 0.01857921 loglik -80.91798 D 0.1862 SSD 8604.99"),
    (m.DelayedSShaped(), AG, "a 90.06237 b 4.730455e-5 D 0.1394"),
    (
        m.ModifiedGoelOkumoto(c=0.99537),
        NTDS,
        "a 33.95124 b 0.005803801 total 39.326 D 0.2040 SSD 13848.2",
    ),
    (m.ModifiedGoelOkumoto(c=0.999997), MUSA, "a 142.81502 total 155.53"),
    (
        m.ModifiedDelayedSShaped(c=0.99996),
        NTDS,
        "a 24.74292 b 0.02306859 total 34.87 D 0.1140 SSD 6264.0",
    ),
    (
        m.ModifiedDelayedSShaped(c=0.9999999976),
        AG,
        "a 89.69086 b 4.769544e-5 total 109.539 D 0.1370",
    ),
    (m.MusaOkumoto(), NTDS, "lambda0 0.190746 theta 0.0427398 loglik -83.08738"),
    (m.MusaOkumoto(), MUSA, "lambda0 0.0110363 theta 0.0233044 loglik -967.36977"),
    (m.InflectionSShaped(), NTDS, "a 27.21708 b 0.0176174 c 2.78260 loglik -82.07102"),
    (m.Logistic(), NTDS, "a 27.21708 b 0.0176174 c 2.78260 loglik -82.07102"),
    (
        m.YamadaOsaki(),
        MUSA,
        "a 146.6243 b1 1.244617e-3 b2 2.850922e-5 p 0.093523 loglik -967.23735",
    ),
    (m.LittlewoodVerrall(), NTDS, "alpha 2.96344 beta1 16.5406 beta2 0.098867 loglik -81.47493"),
    (m.LittlewoodVerrall(), MUSA, "alpha 7.05702 beta1 77.3065 beta2 51.4068 loglik -967.94442"),
]


@pytest.mark.parametrize(("model", "data", "row"), CURVES, ids=lambda value: label(value) or "")
def test_curves(model, data, row):
    mle = srm.mle(model, data)
    words = row.split()
    others = {
        "loglik": lambda: mle.log_likelihood,
        "D": lambda: classical.ks_test(mle).statistic,
        "SSD": lambda: classical.ssd(mle),
        "total": lambda: classical.mean_value(mle),
    }
    found = {name: others[name]() if name in others else mle.params[name] for name in words[::2]}
    assert found == dict(zip(words[::2], map(printed, words[1::2]), strict=True))
    assert mle.status == ("local" if "alpha" in row and data is MUSA else "interior")


@pytest.mark.parametrize(
    ("model", "data", "status", "log_likelihood", "limits"),
    [
        (m.InflectionSShaped(), MUSA, "boundary", "-974.54974", {"c": 0, "a": printed("142.829")}),
        (m.YamadaOsaki(), NTDS, "unidentified", "-82.69015", {"a": printed("33.99")}),
        (m.YamadaOsaki(), AG, "infinite", "-686.14438", {}),
        (m.LittlewoodVerrall(), AG, "infinite", "-685.91594", {"alpha": inf}),
    ],
    ids=lambda value: label(value) or "",
)
def test_irregular_maxima_are_reported_as_such(model, data, status, log_likelihood, limits):
    mle = srm.mle(model, data)
    assert (mle.status, mle.finite) == (status, status != "infinite")
    assert mle.log_likelihood == printed(log_likelihood)
    assert {name: mle.params[name] for name in limits} == limits
    assert all(not 1e7 < value < inf for value in mle.params.values())
    assert mle.remark in repr(mle)


def test_goel_okumoto_intervals():
    assert list(srm.mle(GO, NTDS).interval("a")) == [printed("20.620"), printed("338.36")]
    mle = srm.mle(GO, COUNTS)
    assert list(mle.interval("a")) == [printed("119.385"), printed("168.280")]
    covariance = mle.covariance()
    assert covariance.loc["a", "a"] == printed("154.835")
    assert covariance.loc["b", "b"] == printed("2.16548e-4")
    assert covariance.loc["a", "b"] == printed("-0.035777")
    last = classical.mean_value_band(mle).iloc[-1]
    assert last["mle"] == printed("136.000")
    assert [last["wald_lower"], last["wald_upper"]] == [printed("113.14"), printed("158.86")]


def test_remaining_faults_under_the_modified_curve():
    mle = srm.mle(m.ModifiedGoelOkumoto(c=0.99537), NTDS)
    assert classical.remaining_distribution(mle).cdf(23) == printed("0.9947")


def test_flight_control_errors():
    mle = srm.mle(m.PeriodicDebugging(), FLIGHT)
    assert mle.se["N"] == printed("6.4316")
    assert list(mle.reliability([1, 5])) == [printed("0.99654"), printed("0.98282")]
    errors = [mle.error("reliability", mission=mission) for mission in (1, 5)]
    assert errors == [printed("0.0040"), printed("0.0195")]


@pytest.mark.slow
def test_flight_control_bootstrap():
    boot = srm.mle(m.PeriodicDebugging(), FLIGHT).bootstrap(2000, random_seed=1)
    assert 1 - boot.infinite_share == pytest.approx(0.83, abs=0.035)
    assert boot.se("reliability", mission=1) == pytest.approx(0.0020, rel=0.1)
    assert boot.se("reliability", mission=5) == pytest.approx(0.0098, rel=0.1)
    assert np.quantile(boot.values("N"), 0.025) == pytest.approx(3, abs=1)
    assert boot.interval("N") == (6, pytest.approx(24, abs=4))
