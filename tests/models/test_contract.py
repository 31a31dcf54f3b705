"""What every model in the table must do. A new model is covered with no new test code."""

import numpy as np
import pymc as pm
import pytest

import bayes_srm as srm
from bayes_srm import models, priors, studies
from bayes_srm.inference.bayesian import compat
from bayes_srm.priors.foreign import of_source
from bayes_srm.priors.sources import SciPySource

from samples import NTDS, REVIEW, Rayleigh, every_model, grid, label, logp

CASES = [*every_model(), (Rayleigh(), NTDS)]
each_case = pytest.mark.parametrize(("model", "data"), CASES, ids=label)


def rescaled(data, factor):
    arguments = data.arguments()
    times = {
        k: np.multiply(arguments[k], factor) for k in arguments.keys() & {"times", "ends", "end"}
    }
    return type(data)(**arguments | times)


def modest(model, data):
    """The model with priors under which a record has tens of failures."""
    chosen = {
        "N": priors.NegativeBinomial(40, 10),
        "a": priors.Gamma(10, 0.25),
        "rate": priors.Gamma(10, 0.25 * data.end),
        "level": priors.Gamma(10, 0.25 * data.end),
        "lambda0": (priors.Gamma(10, 0.125 * data.end)),
        "beta1": priors.LogNormal(np.log(data.end / 10), 0.5),
    }
    return model.replace(**{name: prior for name, prior in chosen.items() if hasattr(model, name)})


def design_of(data):
    design = {"ends": data.ends} if hasattr(data, "ends") else {"end": data.end}
    return design | ({"seeds": len(data.seeded)} if hasattr(data, "seeded") else {})


@each_case
def test_fit_answers_every_question(model, data, tmp_path):
    fit, mission = grid(model, data, 500), data.end / 100
    posterior = fit.idata["posterior"]
    assert {"posterior", "observed_data", "log_likelihood", "sample_stats"} <= set(fit.idata)
    assert {*model.parameters, "intensity"} <= set(posterior.data_vars)
    if model.has_total:
        assert posterior["N"].dtype.kind == "i"
        gone = posterior["N"] - posterior["remaining"]
        assert (
            gone <= data.n_found if model.name == "ImperfectDebugging" else gone == data.n_found
        ).all()
        assert posterior["remaining"].min() >= 0

    curve = fit.reliability([0, mission, 2 * mission])
    assert curve.dims == ("chain", "draw", "mission")
    assert (curve[..., 0] == 1).all()
    assert (curve.diff("mission") <= 0).all()
    # The simulated future and the formula are separate code, and must agree.
    chance = float(curve[..., 1].mean())
    assert float((fit.predict(mission) == 0).mean()) == pytest.approx(chance, abs=0.045)
    decision = fit.release(0.9, mission)
    assert decision.probability == pytest.approx(chance)
    assert decision.ready == (chance >= 0.9) == (decision.more_testing == 0)

    assert max(map(len, str(fit).splitlines())) <= 100
    fit.save(tmp_path / "fit.nc")
    again = srm.load(tmp_path / "fit.nc", model)
    assert (again.model, again.data) == (fit.model, data)
    assert again.predict(mission).equals(fit.predict(mission))


@each_case
def test_pymc_density_is_the_sum_of_the_pointwise_terms(model, data):
    if "N" in model.parameters:  # the terms are given N's mean or, with imperfect fixes, N itself
        model = model.replace(N=40 if model.name == "ImperfectDebugging" else priors.Poisson(200))
    fit, graph = grid(model, data, 2), model.build(data)
    assert not graph.discrete_value_vars
    point = {v.name: fit.idata["posterior"][v.name].values[0, 0] for v in graph.free_RVs}
    terms = fit.idata["log_likelihood"]["record"].values[0, 0]
    assert len(terms) > 1
    assert logp(graph, ["record"])(point) == pytest.approx(terms.sum(), rel=1e-9)


@each_case
def test_observe_agrees_with_fit(model, data):
    fit = grid(model, data, 250)
    free = [name for name in fit.model.free if name != "N"]
    with pm.Model() as own:
        model.observe("tests", data, **{name: pm.Flat(f"my_{name}") for name in free})
    draws = {f"my_{name}": fit.idata["posterior"][name].values for name in free}
    point = {name: values[0, 0] for name, values in draws.items()}
    built = logp(model.build(data), ["record"])({k[3:]: v for k, v in point.items()})
    assert logp(own, ["tests"])(point) == pytest.approx(built)
    idata = compat.container({"posterior": compat.dataset(draws)})
    theirs = srm.from_pymc(idata, "tests", pymc_model=own, random_seed=2).reliability(data.end / 50)
    ours = fit.reliability(data.end / 50).values
    assert float(theirs.mean()) == pytest.approx(ours.mean(), abs=0.18 * ours.std() + 1e-12)


@each_case
def test_a_foreign_prior_agrees_with_our_own(model, data):
    own = grid(model, data, 250)
    name, prior = list(own.model.free.items())[-1]
    # As a Foreign it takes the general path, which `as_prior` spares our own families.
    theirs = grid(own.model.fix({name: of_source(SciPySource(prior.distribution()))}), data, 250)
    assert theirs.log_marginal_likelihood == pytest.approx(own.log_marginal_likelihood, abs=0.02)
    assert grid(own.model.fix({name: prior.dist()}), data, 250).interval(name) == pytest.approx(
        own.interval(name), rel=1e-4
    )


@each_case
def test_replicates_are_the_size_of_the_record(model, data):
    fit = grid(model, data, 50)
    after, before = fit.sample_posterior_predictive(), fit.sample_prior_predictive(10)
    assert after["observed_data"]["failures"].sum() == data.n_failures
    totals = after["posterior_predictive"]["failures"].sum("interval")
    assert float(totals.median()) == pytest.approx(data.n_failures, rel=0.25)
    assert set(before["prior"].data_vars) == set(before["posterior"].data_vars)
    assert (
        before["prior_predictive"]["failures"].shape[2:] == after["observed_data"]["failures"].shape
    )


@each_case
def test_pymc_generates_records(model, data):
    most = 10**6 if isinstance(model, models.Adaptive) else 5000  # its first level is always vague
    graph = modest(model, data).build(data, marginalize=False, max_failures=most)
    assert ("N" in graph.named_vars) == model.has_total
    record, *total = pm.draw(
        [graph["record"], *graph.free_RVs[-1:]], 5, random_seed=1, mode="FAST_COMPILE"
    )
    assert record.shape[1] == (
        len(data.ends) if isinstance(data, srm.FailureCounts | srm.DebugPeriods) else most
    )
    assert np.nansum(record) > 0
    assert len(np.unique(total)) > 1


@each_case
def test_mle_is_a_maximum_inside_its_intervals(model, data):
    fit = grid(model, data, 25)
    mle, posterior = fit.mle, fit.idata["posterior"]
    for draw in range(0, 25, 5):
        point = {name: posterior[name].values[0, draw].item() for name in model.parameters}
        assert srm.mle(fit.model.fix(point), data).log_likelihood <= mle.log_likelihood + 1e-6
    assert mle.aic == pytest.approx(2 * len(model.parameters) - 2 * mle.log_likelihood)
    for name, value in mle.params.items():
        lower, upper = mle.interval(name)
        assert np.isnan(value) or lower <= value <= upper


@pytest.mark.parametrize(("model", "data"), [c for c in CASES if c[1] is not REVIEW], ids=label)
def test_the_time_unit_does_not_matter(model, data):
    first, second = (rescaled(data, factor) for factor in (1e-7, 1e11))
    mles = [srm.mle(model, record) for record in (first, second)]
    assert mles[0].status == mles[1].status
    assert mles[0].reliability(first.end / 50) == pytest.approx(
        mles[1].reliability(second.end / 50), rel=1e-3
    )
    small, large = (grid(model, r, 500).reliability(r.end / 50).values for r in (first, second))
    assert small.mean() == pytest.approx(large.mean(), abs=0.13 * small.std())


@each_case
def test_simulate_is_seeded(model, data):
    posterior = grid(model, data, 1).idata["posterior"]
    point = {name: posterior[name].values[0, 0].item() for name in model.parameters}
    one, same, other = (model.simulate(point, random_seed=s, **design_of(data)) for s in (1, 1, 2))
    assert type(one) is type(data)
    assert one.end == data.end
    assert one == same != other


HARD = [
    srm.FailureTimes([], end=10),
    srm.FailureTimes([3], end=10),
    srm.FailureCounts([1, 2, 4, 7, 12]),
    srm.FailureCounts([9, 0, 0, 0]),
    srm.FailureCounts([5]),
    srm.DebugPeriods([5, 10], [0, 0]),
    srm.DebugPeriods([5, 10], [7, 0], [3, 0]),
    srm.Detections([], [], end=10),
    srm.Inspection([[1, 1]]),
    srm.Inspection([], reviewers=["a", "b"]),
    srm.Detections([2], ["s"], seeded=["s", "t"], end=10),
]


@pytest.mark.parametrize(("model", "data"), every_model(HARD), ids=label)
def test_hard_records_get_an_answer(model, data):
    fit = grid(model, data, 250)
    assert 0 <= fit.release(0.5, 0.1).probability <= 1
    assert fit.mle.log_likelihood > -np.inf
    # Adaptive's likelihood averages over a first rate above 0, so its MLE is never quite certain.
    certain = data.n_failures == 0 and model.name != "Adaptive"
    assert certain <= fit.mle.reliability(0.1) <= 1
    assert not any("grid" in caution for caution in fit.cautions)


@pytest.mark.parametrize("kind", models.TABLE.values())
def test_models_are_documented_values(kind):
    assert kind() == kind()
    assert hash(kind()) == hash(kind())
    assert {name for name in dir(kind()) if callable(getattr(kind(), name))} == {
        "build",
        "observe",
        "simulate",
    }
    assert all(name in kind.__doc__ for name in kind().parameters)
    with pytest.raises(AttributeError):
        setattr(kind(), next(iter(kind().parameters)), 1)


@pytest.mark.slow
@each_case
def test_calibration_through_the_grid(model, data):
    if model.name == "Adaptive":  # its prior reaches billions of failures, too many to have times
        data = srm.FailureCounts([0] * (24 if data is NTDS else 10))
    table = studies.calibrate(
        modest(model, data), records=300, random_seed=1, progressbar=False, **design_of(data)
    )
    assert table["pvalue"].min() > 2e-4  # about 170 such p-values are looked at in all
