"""The kernel against the twin and finite differences, on random models."""

from dataclasses import replace
from functools import cache
from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import reference
from sklearn_tarma._core.fitting.descents import Problem, Starts, evaluate, solve
from sklearn_tarma._core.fitting.sandwich import differentiate, row_gradients
from sklearn_tarma._core.model.local_time import LocalTime, phase_lags
from sklearn_tarma._core.model.losses import Loss
from sklearn_tarma._core.model.recursion import FILTERS, Model, Rows
from sklearn_tarma._core.model.terms import make_terms
from sklearn_tarma._core.model.transformation import IDENTITY, Transformation
from sklearn_tarma._core.model.variance import Garch, Variance
from sklearn_tarma._kernel.constants import EXPONENTIAL, LOGISTIC, LOWER, M_SCALE, STEP
from sklearn_tarma._kernel.dispatch import builds
from sklearn_tarma._kernel.solver import ma_roots_within

EXTENSIONS = [(3, ""), (2, "regime"), (2, "garch"), (3, "regime"), (3, "garch")]
LOSSES = [("gaussian", 0), ("gaussian", 0.5), ("student", 0), ("student", 0.3), ("bisquare", 0)]
ROUND = 130
# Momentum, and the transition
VARIANTS = [(False, STEP), (True, STEP), *product([False, True], [LOGISTIC, EXPONENTIAL])]
SEEDS = [*range(ROUND), *range(ROUND, ROUND * len(VARIANTS), 11)]


def random_transformation(rng, most):
    """Under the filter and so many outliers, three differences amplify rounding past any check."""
    period = int(rng.choice([1, 2, 4, 7]))
    d = int(rng.integers(period == 1, 3))
    if period == 1:
        return Transformation(d=d)
    by_difference = bool(rng.integers(2)) and d < most
    gamma = 0.0 if by_difference else rng.choice([0, 0.3])
    return Transformation(None, d, period, by_difference, gamma, rng.normal(size=period))


def random_season(rng, most):
    """A season that changes, with so many differences at the most."""
    period, by_difference = int(rng.choice([2, 4, 7])), bool(rng.integers(2))
    d, gamma = int(rng.integers(most + 1 - by_difference)), 0.0 if by_difference else 0.3
    return Transformation(None, d, period, by_difference, gamma, rng.normal(size=period))


def path_of(model, rows, first, rng):
    """With two differences the filter loses a series that is not the model's."""
    shocks = rng.normal(size=len(rows.series) - first) / 2
    values = model.generate(rows.part(first), model.start(rows.part(0, first)), shocks)
    return np.concatenate([rows.series[:first], values])


@cache
def random_case(seed, n_rows=90):
    """A model and data that, over the seeds, have every feature in many combinations.

    Seeds from 30 to 69 have differences or a season. Those from 70 to 99 have three regimes, a σ
    that changes, or both, and half a transformation too. From 90 on, the clocks change twice.
    Each further round of `ROUND` seeds has these again, with other draws and one of `VARIANTS`.
    """
    rng = np.random.default_rng(seed)
    (momentum, transition), seed = VARIANTS[seed // ROUND], seed % ROUND
    n_regimes, kind = EXTENSIONS[seed // 2 % 5] if 70 <= seed < 100 else (2, "")

    def order():
        lags = rng.permutation([1, 2, 3, 5, 17]).tolist()
        own, shared = lags[:4], lags[4:][: rng.integers(2)]
        lower, upper = (rng.choice(own, rng.integers(3), replace=False).tolist() for _ in "lu")
        middle = {"middle": own[: rng.integers(3)]} if n_regimes == 3 else {}
        return {"lower": lower, "upper": upper, "shared": shared, **middle}

    n_regressors = 0 if seed % 3 == 0 else rng.integers(3)
    orders = (1, 1) if seed % 3 == 0 else (order(), order())
    terms = make_terms(
        *orders,
        fit_intercept=seed % 7 != 1,
        n_regressors=n_regressors,
        by_regime=seed % 2,
        n_regimes=n_regimes,
    )
    if n_regimes == 2 and kind != "regime":
        terms = terms.with_transition(transition, has_location=seed % 4 > 0)
    threshold_variable = rng.normal(size=n_rows) if seed % 5 == 4 else None
    delay = 0 if seed % 5 == 4 else int(rng.integers(1, 4))
    transformation = (
        IDENTITY
        if seed < 30 or 70 <= seed < 80
        else random_transformation(rng, most=2 if seed % 2 else 3)
    )
    if seed >= 90:
        transformation = random_season(rng, most=1 if seed % 2 else 2)
    momentum = momentum and bool(delay)
    first = transformation.span + max(terms.longest_lag, delay + momentum)
    x = rng.normal(size=n_rows) + rng.choice([0, 3, -8], n_rows, p=[0.85, 0.1, 0.05])
    x[60:70] += 9  # outlasts the filter's patience
    if seed % 4 < 2:
        x[rng.integers(first, n_rows, 6)] = np.nan
    name, alpha = LOSSES[seed % len(LOSSES) if seed % 5 != 4 else rng.integers(len(LOSSES))]
    filter_name = ["none", "bip"][seed % 2]
    shifts = (
        np.repeat([0, 3, 1], [seed % 40, 45, n_rows])[:n_rows] * (seed >= 90) * (seed % 3 - 1 or 2)
    )
    local_time = LocalTime(shifts, transformation.period)
    rows = Rows(x, rng.normal(size=(n_rows, n_regressors)), threshold_variable, local_time)
    params = rng.uniform(-0.4, 0.4, len(terms))
    params[terms.n_linear :] = [0.8, 0.1][: len(terms) - terms.n_linear]
    thresholds = [0.1] if n_regimes == 2 else sorted([0.1, other := rng.choice([-0.7, 0.9])])
    by_regime = (0.7, 1.6, 1.2)[:n_regimes] if kind == "regime" else ()
    variance = Variance(by_regime, Garch.bounded(0.2, 0.2, 0.6) if kind == "garch" else None)
    model = Model(
        terms, params, tuple(thresholds), delay, 1.1, FILTERS[filter_name], transformation, variance
    )
    model = replace(model, momentum=momentum)
    if not transformation.is_pointwise:
        calm = rows._replace(series=transformation.restore(rng.normal(size=n_rows) / 2, local_time))
        x[:] = path_of(model, calm, first, rng) + x * (np.abs(x) > 3)

    def run(params, scale, variance, x=x):
        exogenous = {
            "X": rows.regressors,
            "threshold_variable": threshold_variable,
            "transformation": transformation,
            "variance": variance,
            "shifts": shifts,
            "momentum": momentum,
        }
        scale = scale if filter_name == "bip" else None
        return reference.recursion(
            x, terms.table.T, params, thresholds, delay, scale=scale, **exogenous
        )

    own = {
        "regime": lambda number, regime, *_: by_regime[regime],
        "garch": reference.garch(0.2 * 1.1**2, 0.2, 0.6, 1.1, bounded=True),
    }
    ratios = run(params, 1.1, own.get(kind)).ratios

    @cache  # every test takes its finite differences at the same points
    def residuals_at(params, scale):
        e = run(np.array(params), scale, lambda number, *_: ratios[first + number]).e[first:]
        e.flags.writeable = False
        return e

    def residuals(params=model.params, scale=model.scale):
        """With each row's σ held in its ratio to `scale`."""
        return residuals_at(tuple(params), scale)

    def shifted(change):
        """The residuals of the series less a change (n_rows,)."""
        return run(params, 1.1, lambda number, *_: ratios[first + number], x - change).e[first:]

    def rho(params=model.params, scale=model.scale):
        """Equation (4) at the row's own σ, apart from what depends on `scale` alone."""
        own = ratios[first:]
        value = reference.rho(residuals(params, scale) / (scale * own), name, alpha)
        tilted = own**-alpha * value + ((1 - own**-alpha) / alpha if alpha else np.log(own))
        return np.nan_to_num(tilted)

    loss, counted = Loss.named(name, alpha, 5.0), ~np.isnan(x) & (np.arange(n_rows) >= first)
    adjusted = transformation.adjust(x, local_time)
    settings = terms.table, delay, loss, M_SCALE, 1e-8, model.filter, ""
    problem = Problem(
        adjusted,
        transformation.difference(rows.regressors, first=0.0),
        threshold_variable,
        counted,
        first,
        *settings,
        transformation.bare(),
        transformation.difference(adjusted),
    )
    problem = problem._replace(
        held_threshold=other if n_regimes == 3 else None,
        regime_ratios=loss.tilts(np.take(by_regime, [0, 1, -1])) if by_regime else None,
        row_ratios=loss.tilts(ratios) if kind == "garch" else None,
        phase_lags=phase_lags(transformation.period, rows.part(first).local_time),
        momentum=momentum,
    )
    data = rows.part(first), model.start(rows.part(0, first))
    return SimpleNamespace(
        jacobian=reference.fine_jacobian if transformation.d == 2 else reference.jacobian,
        model=model,
        loss=loss,
        data=data,
        problem=problem,
        residuals=residuals,
        rho=rho,
        ratios=ratios[first:],
        shifted=shifted,
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_sweep_matches_twin_on_every_instruction_set(seed):
    case = random_case(seed)
    params, scale = case.model.params, case.model.scale

    def chi(params=params, scale=scale):
        return np.nansum(
            reference.bisquare(case.residuals(params, scale) / (scale * case.ratios), 1.547645)
        )

    def slope(total):
        return case.jacobian(lambda s: total(params, scale * np.exp(s[0])), np.zeros(1))[0]

    observed = ~np.isnan(case.residuals())
    ratios = case.ratios[observed]
    z = case.residuals()[observed] / (scale * ratios)
    gradients = -case.jacobian(case.residuals, params)[observed]
    gradients *= ratios[:, None] ** (-1 - case.loss.alpha / 2)
    psi, curvature = case.loss.derivatives(z)
    gram = gradients.T * np.maximum(curvature, 0.1 * psi / z) @ gradients
    totals = [case.rho().sum(), slope(lambda *at: case.rho(*at).sum()), chi(), slope(chi)]
    scores = [-scale * case.jacobian(f, params) for f in (lambda p: case.rho(p).sum(), chi)]

    # Two differences amplify rounding. The variants may miss by what the data's last bit does.
    last_bits = np.spacing(case.problem.series) * np.resize([1, -1], len(case.problem.series))
    moves = np.abs(case.shifted(last_bits) - case.residuals())[observed] / (scale * ratios)
    rounding = moves @ np.abs(psi) * (seed >= ROUND)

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
        assert_allclose(found[[0, 2]], np.array(totals)[[0, 2]], rtol=1e-12, atol=rounding)
        assert_allclose(found, totals, rtol=1e-6, atol=1e-6)
        assert_allclose(table[[0, 2]], scores, rtol=1e-5, atol=1e-5)
        assert_allclose(np.tril(table[3:]), np.tril(gram), rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize("seed", SEEDS)
def test_filter_and_derivatives_match_twin(seed):
    case = random_case(seed)
    model, (rows, state) = case.model, case.data
    assert_allclose(rows.series - model.run(rows, state).predictions, case.residuals(), atol=1e-11)
    assert_allclose(model.run(rows, state).scales, model.scale * case.ratios, rtol=1e-9)

    def gradient(params):
        return differentiate(replace(model, params=params), case.loss, rows, state).gradient

    found = differentiate(model, case.loss, rows, state)
    by_row = case.jacobian(case.rho, model.params)
    assert_allclose(found.gradient, by_row.sum(axis=0), rtol=1e-5, atol=1e-5)
    assert_allclose(found.outer, by_row.T @ by_row, rtol=1e-5, atol=1e-5)
    if model.terms.is_smooth:
        seen = ~np.isnan(case.residuals())
        by_row = case.jacobian(case.residuals, model.params)[seen]
        scales = model.scale * case.ratios[seen]
        bends = case.loss.derivatives(case.residuals()[seen] / scales)[1] / scales**2
        gram = by_row.T * bends * case.ratios[seen] ** -case.loss.alpha @ by_row
        assert_allclose(found.hessian, gram, rtol=1e-5, atol=1e-4)
    elif model.variance.garch is None:  # else the rows' σ would move with the coefficients
        assert_allclose(found.hessian, case.jacobian(gradient, model.params), rtol=1e-5, atol=1e-4)


@pytest.mark.parametrize("seed", range(0, 130, 3))
def test_discounts_weigh_the_rows_of_the_sweep(seed):
    case, discounts = random_case(seed), np.random.default_rng(seed).uniform(0.1, 2, 90)
    params, scale, own = case.model.params, case.model.scale, discounts[case.problem.first :]
    score = -scale * case.jacobian(lambda at: own @ case.rho(at), params)
    point = Starts(np.array([0.1]), params[None], np.array([scale]))
    for name in builds():
        problem = case.problem._replace(instruction_set=name, discounts=discounts)
        (totals,), (table,) = evaluate(problem, point)
        assert_allclose(totals[0], own @ case.rho(), rtol=1e-12)
        assert_allclose(table[0], score, rtol=1e-5, atol=1e-5)
    found = differentiate(case.model, case.loss, *case.data, discounts=own)
    assert_allclose(-scale * found.gradient, score, rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize("seed", SEEDS)
def test_derivatives_in_a_regression_match_twin(seed):
    case, columns = random_case(seed), np.random.default_rng(seed).normal(size=(90, 2))
    model, seen = case.model, ~np.isnan(case.residuals())
    found = row_gradients(model, model.inputs(*case.data), model.run(*case.data), columns)
    own = case.jacobian(case.residuals, model.params)
    theirs = case.jacobian(lambda slopes: case.shifted(columns @ slopes), np.zeros(2))
    assert_allclose(found[seen], -np.hstack([own, theirs])[seen], rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize("seed", range(2, 130, 4))
def test_simulation_inverts_the_filter(seed):
    case = random_case(seed + seed // 4 % 2)
    rows, state = case.data
    recursion = case.model.recursion(case.model.inputs(rows, state))
    bundle, after = case.model.bundle(state, 1), case.model.run(rows, state).state
    values = recursion.simulate((case.residuals() / case.ratios)[None, None], *bundle)
    assert_allclose(values[0], rows.series, atol=1e-10)
    assert_allclose(bundle.cleaned[0], after.cleaned, atol=1e-10)
    assert bundle.variances[0] == pytest.approx(after.variance)


@pytest.mark.parametrize("name", builds())
@pytest.mark.parametrize("seed", range(26, 36))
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
