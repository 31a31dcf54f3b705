"""Small versions of the papers' simulation studies. Tolerances are four Monte Carlo errors."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

from bayes_srm import models, planning, priors, studies

JM = models.JelinskiMoranda()
INFORMED = {"N": priors.NegativeBinomial(40, 5), "phi": priors.LogNormal(0, 0.7)}


def run(*args, **options):
    return studies.run(*args, random_seed=1, progressbar=False, **options)


def share(expected, records):
    return pytest.approx(expected, abs=4 * np.sqrt(expected * (1 - expected) / records))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("n", "mean", "wilks", "wald"),
    [(50, 47.6, 0.945, 0.757), (500, 506.4, 0.948, 0.917), (5000, 5010, 0.949, 0.947)],
)
def test_van_pul(n, mean, wilks, wald):
    kept = {"kept": lambda mle: mle.data.times.sum() < (mle.data.n_failures - 1) / 2}
    study = run(JM, {"N": n, "phi": 1}, end=1, records=600, statistics=kept, draws=500)
    assert study.table.loc["credible", "coverage"] > 0.92
    if n == 50:
        assert study.estimates.loc["mle", "infinite"] == share(0.025, 600)
        assert study.records["kept"].mean() == share(0.91, 600)
    study = study.where(study.records["kept"])
    row = study.estimates.loc["mle"]
    assert row["mean"] == pytest.approx(mean, abs=4 * row["bias_mcse"])
    assert study.table.loc["wilks", "coverage"] == share(wilks, 550)
    assert study.table.loc["wald", "coverage"] == share(wald, 550)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shape", "mean", "coverage"), [(1, 500.2, 0.945), (0.9, 459.3, 0.233), (1.1, 561, 0.71)]
)
def test_das(shape, mean, coverage):
    gaps = stats.weibull_min(shape, scale=10 / np.log(5) ** (1 / shape))
    generator = studies.RenewalFaults(500, gaps, np.arange(1, 11))
    study = run(
        models.PeriodicDebugging(), {"N": 500}, generator=generator, records=400, methods="wald"
    )
    row = study.estimates.loc["mle"]
    assert row["mean"] == pytest.approx(mean, abs=4 * row["bias_mcse"])
    assert study.table.loc["wald", "coverage"] == share(coverage, 400)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "design"),
    [(models.Recapture(), planning.Recapture(40)), (models.SeededRemoval(), planning.Removal(200))],
)
def test_lloyd(model, design):
    study = run(model, {"N": 400, "phi": 1}, end=1, seeds=design.seeds, records=400, methods="wald")
    expected = planning.rank([design], N=400, phi=1, end=1)["se"].item()
    assert study.estimates.loc["mle", "sd"] == pytest.approx(expected, rel=4 / np.sqrt(800))


def test_the_table_follows_from_the_records():
    methods = ["bootstrap", "studentized", "credible"]
    study = run(
        JM, {"N": 80, "phi": 2}, end=1, records=20, methods=methods, replicates=30, level=0.6
    )
    for method in methods:
        lower, upper = (study.records[f"{method}_0.6_{end}"] for end in ("lower", "upper"))
        row = study.table.loc[method]
        assert row["missed_under"] == (upper < 80).mean()
        assert row["missed_over"] == (lower > 80).mean()
        assert 0 < row["coverage"] == pytest.approx(1 - row["missed_under"] - row["missed_over"])


@pytest.mark.slow
def test_the_split_of_the_work_changes_nothing():
    from distributed import Client, LocalCluster

    def records(**options):
        return run(JM, {"N": 50, "phi": 1}, end=1, records=24, **options).records

    expected = records()
    with ThreadPoolExecutor(2) as pool:
        assert records(executor=pool, batch_size=7).equals(expected)
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        Client(cluster) as client,
    ):
        assert records(executor=client.get_executor(), batch_size=5).equals(expected)


def test_a_pooled_model_is_refused():
    with pytest.raises(TypeError, match="Pass its inner model"):
        run(models.Pooled(JM), {"faults": 50}, end=1)


def calibrate(model, **options):
    return studies.calibrate(model, random_seed=1, progressbar=False, **options)["pvalue"].min()


@pytest.mark.slow
def test_calibration_accepts_the_right_likelihood_and_rejects_a_wrong_one():
    class IgnoresTheTail(models.JelinskiMoranda):
        def exposure(self, data):
            right = super().exposure(data)
            return right._replace(
                elapsed=np.minimum(right.elapsed, max(data.times, default=1) * 0.8)
            )

    assert calibrate(models.JelinskiMoranda(**INFORMED), end=1, records=400) > 0.005
    assert calibrate(IgnoresTheTail(**INFORMED), end=1, records=400) < 1e-4


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "design"),
    [
        (models.JelinskiMoranda(**INFORMED), {"end": 1}),
        (models.PeriodicDebugging(**INFORMED), {"ends": [0.2, 0.5, 1]}),
    ],
)
def test_calibration_through_nuts(model, design):
    assert calibrate(model, method="nuts", records=80, **design) > 0.005
