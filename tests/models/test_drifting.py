import numpy as np
import pytest
from scipy import stats

import bayes_srm as srm
from bayes_srm import models, priors

from samples import BURSTY, NTDS, draws_of, grid


def test_likelihood_is_that_of_the_plain_filter():
    trend = 0.05
    memory = 6.0
    burst = 3.0
    shape = 2.0
    rate = 0.5
    total = 0.0
    for i, count in enumerate(BURSTY.counts):
        if i:
            kept = np.exp(-1 / memory)
            shape = 0.5 + (shape - 0.5) * kept
            rate = rate * kept
        exposure = (np.exp(-trend * i) - np.exp(-trend * (i + 1))) / trend
        mean = exposure * shape / rate
        variance = burst * mean + mean**2 / shape
        total += stats.nbinom.logpmf(count, mean**2 / (variance - mean), mean / variance)
        shape = shape + count / burst
        rate = rate + exposure / burst
    model = models.Drifting(trend=trend, memory=memory, burstiness=2, level=priors.Gamma(2, 0.5))
    assert srm.mle(model, BURSTY).log_likelihood == pytest.approx(total)


@pytest.mark.parametrize("after", [3.0, 40.0, 400.0])
def test_closed_forms_agree_with_the_simulated_future(after):
    fit = grid(models.Drifting(trend=0.004, memory=80, burstiness=1), NTDS, 10_000)
    outlook = fit._forecaster.process()
    times = np.array([[after]])
    path = outlook.path(times, 10.0, np.random.default_rng(1))
    for exact, simulated in [
        (outlook.mean_failures(times), path.failures),
        (outlook.reliability_after(times, 10.0), np.exp(path.log_reliability)),
    ]:
        assert exact.mean() == pytest.approx(simulated.mean(), abs=4 * simulated.std() / 200)


def test_bursts_widen_the_forecast():
    drifting, smooth = (grid(model, BURSTY) for model in (models.Drifting(), models.GoelOkumoto()))
    assert drifting.interval("burstiness").lower > 2
    assert drifting.predict(2).std() > 2 * smooth.predict(2).std()


def test_a_short_mission_is_not_sheltered_by_bursts():
    fit = grid(models.Drifting(), BURSTY)
    rate = float(fit.idata["posterior"]["intensity"].mean())
    assert 1 - float(fit.reliability(1e-4).mean()) == pytest.approx(rate * 1e-4, rel=0.02)


@pytest.mark.slow
def test_the_mean_forecast_is_the_models_own_at_any_horizon():
    fit = grid(models.Drifting(), NTDS)
    horizons = np.array([1000, 2500, 5000, 25_000])
    p = {name: draws_of(fit, name) for name in ("trend", "memory", "burstiness")}
    width = 250 / 30
    kept = np.exp(-width / p["memory"])
    decay = np.exp(-p["trend"] * width)
    burst = 1 + p["burstiness"]
    # The filter of docs/forecasting.md, fed its own means. The rate is kept in today's units.
    shape = 0.0
    rate = 1e-5 * 250
    exposure = (1 - decay) / p["trend"]
    counts = np.diff(NTDS.found_by(width * np.arange(1, 31)), prepend=0)
    totals = [0.0]
    for i in range(3030):
        shape, rate = (shape * kept, rate * kept) if i else (shape, rate)
        count = counts[i] if i < 30 else exposure * (shape + 0.5 * decay ** (i - 30)) / rate
        totals += [totals[-1] + np.mean(count)] * (i >= 30)
        shape = shape + count / burst
        rate = np.minimum((rate + exposure / burst) / decay, 1e200)
    means = fit._forecaster.process().mean_failures(horizons[:, None]).mean(axis=1)
    assert means == pytest.approx(np.array(totals)[horizons * 30 // 250], rel=1e-3)
    medians = [float(fit.predict(horizon).median()) for horizon in horizons[:3]]
    assert medians == sorted(medians)
