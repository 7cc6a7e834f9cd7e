"""The kernel against the twin and finite differences, on random models."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import reference
from sklearn_tarma._core.covariance import differentiate
from sklearn_tarma._core.losses import Loss
from sklearn_tarma._core.model import FILTERS, Model, Rows, State
from sklearn_tarma._core.problem import Problem, Starts, evaluate, solve
from sklearn_tarma._core.terms import make_terms
from sklearn_tarma._kernel.constants import LOWER, M_SCALE
from sklearn_tarma._kernel.dispatch import builds
from sklearn_tarma._kernel.solver import ma_roots_within

LOSSES = [("gaussian", 0), ("gaussian", 0.5), ("student", 0), ("student", 0.3), ("bisquare", 0)]


def random_case(seed, n_rows=90):
    """A model and data that, over the seeds, have every feature in many combinations."""
    rng = np.random.default_rng(seed)

    def order():
        lags = rng.permutation([1, 2, 3, 5, 17]).tolist()
        own, shared = lags[:4], lags[4:][: rng.integers(2)]
        lower, upper = (rng.choice(own, rng.integers(3), replace=False).tolist() for _ in "lu")
        return {"lower": lower, "upper": upper, "shared": shared}

    n_regressors = 0 if seed % 3 == 0 else rng.integers(3)
    orders = (1, 1) if seed % 3 == 0 else (order(), order())
    terms = make_terms(
        *orders, fit_intercept=seed % 7 != 1, n_regressors=n_regressors, by_regime=seed % 2
    )
    driver = rng.normal(size=n_rows) if seed % 5 == 4 else None
    delay = 0 if seed % 5 == 4 else int(rng.integers(1, 4))
    first = max(terms.longest_lag, delay)
    x = rng.normal(size=n_rows) + rng.choice([0, 3, -8], n_rows, p=[0.85, 0.1, 0.05])
    x[60:70] += 9  # outlasts the filter's patience
    if seed % 4 < 2:
        x[rng.integers(first, n_rows, 6)] = np.nan
    name, alpha = LOSSES[seed % len(LOSSES) if seed % 5 != 4 else rng.integers(len(LOSSES))]
    filter_name = ["none", "bip"][seed % 2]
    rows = Rows(x, rng.normal(size=(n_rows, n_regressors)), driver)
    model = Model(terms, rng.uniform(-0.4, 0.4, len(terms)), 0.1, delay, 1.1, FILTERS[filter_name])

    def residuals(params=model.params, scale=model.scale):
        outside = {"X": rows.regressors, "driver": driver}
        scale = scale if filter_name == "bip" else None
        return reference.residuals(x, terms.table.T, params, 0.1, delay, scale=scale, **outside)[
            first:
        ]

    def rho(params=model.params, scale=model.scale):
        return np.nan_to_num(reference.rho(residuals(params, scale) / scale, name, alpha))

    loss, counted = Loss.named(name, alpha, 5.0), ~np.isnan(x) & (np.arange(n_rows) >= first)
    problem = Problem(
        *rows, counted, first, terms.table, delay, loss, M_SCALE, 1e-8, model.filter, ""
    )
    data = rows.part(first), State.from_values(x[:first])
    return SimpleNamespace(
        model=model, loss=loss, data=data, problem=problem, residuals=residuals, rho=rho
    )


@pytest.mark.parametrize("seed", range(30))
def test_sweep_matches_twin_on_every_instruction_set(seed):
    case = random_case(seed)
    params, scale = case.model.params, case.model.scale

    def chi(params=params, scale=scale):
        return np.nansum(reference.bisquare(case.residuals(params, scale) / scale, 1.547645))

    def slope(total):
        return reference.jacobian(lambda s: total(params, scale * np.exp(s[0])), np.zeros(1))[0]

    observed = ~np.isnan(case.residuals())
    z = case.residuals()[observed] / scale
    gradients = -reference.jacobian(case.residuals, params)[observed]
    psi, curvature = case.loss.derivatives(z)
    gram = gradients.T * np.maximum(curvature, 0.1 * psi / z) @ gradients
    totals = [case.rho().sum(), slope(lambda *at: case.rho(*at).sum()), chi(), slope(chi)]
    scores = [-scale * reference.jacobian(f, params) for f in (lambda p: case.rho(p).sum(), chi)]

    # Our candidate shares the lanes with others, some of them explosive.
    others = (
        np.random.default_rng(seed).normal(size=(11, len(params))) * np.logspace(-1, 9, 11)[:, None]
    )
    others[seed % 11] = params
    points = Starts(np.where(np.arange(11) == seed % 11, 0.1, -0.5), others, np.full(11, scale))
    for name in builds():
        found, table = (
            a[seed % 11] for a in evaluate(case.problem._replace(instruction_set=name), points)
        )
        assert_allclose(found[[0, 2]], np.array(totals)[[0, 2]], rtol=1e-12)
        assert_allclose(found, totals, rtol=1e-6, atol=1e-6)
        assert_allclose(table[[0, 2]], scores, rtol=1e-5, atol=1e-5)
        assert_allclose(np.tril(table[3:]), np.tril(gram), rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize("seed", range(30))
def test_filter_and_derivatives_match_twin(seed):
    case = random_case(seed)
    model, (rows, state) = case.model, case.data
    assert_allclose(rows.series - model.run(rows, state).predictions, case.residuals(), atol=1e-11)

    def gradient(params):
        return differentiate(replace(model, params=params), case.loss, rows, state).gradient

    found = differentiate(model, case.loss, rows, state)
    by_row = reference.jacobian(case.rho, model.params)
    assert_allclose(found.gradient, by_row.sum(axis=0), rtol=1e-5, atol=1e-5)
    assert_allclose(found.outer, by_row.T @ by_row, rtol=1e-5, atol=1e-5)
    assert_allclose(found.hessian, reference.jacobian(gradient, model.params), rtol=1e-5, atol=1e-4)


@pytest.mark.parametrize("seed", range(2, 30, 4))
def test_simulation_inverts_the_filter(seed):
    case = random_case(seed + seed // 4 % 2)
    rows, state = case.data
    shocks, runs = case.residuals()[None], np.zeros(1, dtype=np.intc)
    cleaned, bounded = state.cleaned[None].copy(), state.bounded[None].copy()
    values = case.model.recursion(rows).simulate(shocks, shocks, cleaned, bounded, runs)
    assert_allclose(values[0], rows.series, atol=1e-10)
    assert_allclose(cleaned[0], case.model.run(rows, state).state.cleaned, atol=1e-10)


@pytest.mark.parametrize("name", builds())
@pytest.mark.parametrize("seed", range(8))
def test_a_solution_does_not_depend_on_its_lane(name, seed):
    case = random_case(seed)
    problem, rng = case.problem._replace(instruction_set=name), np.random.default_rng(seed)
    starts = Starts(rng.normal(size=13), rng.normal(size=(13, len(case.model.terms))), np.ones(13))
    together = solve(problem, starts, 1e-8, 50)
    for i in range(13):
        alone = solve(problem, Starts(*(field[i : i + 1] for field in starts)), 1e-8, 50)
        for own, shared in zip(alone, together, strict=True):
            assert_array_equal(own[0], shared[i])


def test_root_test_matches_numpy_roots():
    rng, terms = np.random.default_rng(0), make_terms(0, [1, 2, 4], fit_intercept=False)
    verdicts = []
    for params in rng.uniform(-1.2, 1.2, (300, 6)):
        verdicts.append(np.abs(np.roots([1, *params[:2], 0, params[2]])).max() < 1)
        assert ma_roots_within(terms.table, params, LOWER, 1.0) == verdicts[-1]
    assert 30 < sum(verdicts) < 270
