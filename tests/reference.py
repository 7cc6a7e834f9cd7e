"""The slow, obvious twin of the kernel. It shares no code with the package."""

import math
from types import SimpleNamespace

import numpy as np
from scipy import integrate, optimize, signal, special, stats

INTERCEPT, AR, MA, REGRESSOR, LOGISTIC, EXPONENTIAL, LOCATION = range(7)


def eta(z):
    """The identity up to 2.5, 0 beyond 4, and smooth between."""
    u = min(max((abs(z) - 2.5) / 1.5, 0.0), 1.0)
    return z * (1 - 3 * u**2 + 2 * u**3)


def residuals(*model, **settings):
    return recursion(*model, **settings).e


def recursion(
    x,
    terms,
    params,
    threshold,
    delay=1,
    *,
    first=None,
    X=None,
    threshold_variable=None,
    scale=None,
    transformation=None,
    variance=None,
    shifts=0,
    momentum=False,
):
    """Equation (2). `terms` has rows of (source, lag, regimes); a `scale` turns the filter on.

    `threshold` is one or two. `transformation` has `d`, `period`, `by_difference`, `gamma` and
    `season`, as in docs/method.md. `variance` gives a row's σ over `scale` from its number among
    those with a residual, its regime, and the residual and that ratio of the row before.
    `shifts` is what each row adds to its phase in the season. `threshold_variable` comes lagged.
    """
    terms, params = np.asarray(terms).tolist(), np.asarray(params).tolist()  # quicker in a loop
    sources = [source for source, _, _ in terms]
    thresholds = params[-1:] if LOCATION in sources else np.atleast_1d(threshold).tolist()
    bits = [1, 4, 2] if len(thresholds) == 2 else [1, 2]
    ratios, regimes, common = np.ones(len(x)), np.zeros(len(x), dtype=int), scale
    transformation = transformation or SimpleNamespace(
        d=0, period=1, by_difference=False, gamma=0.0, season=None
    )
    period, polynomial = transformation.period, np.ones(1)
    for lag in [1] * transformation.d + [period] * transformation.by_difference:
        polynomial = np.convolve(polynomial, [1, *[0] * (lag - 1), -1])
    span = len(polynomial) - 1
    lags = [lag for source, lag, _ in terms if source != REGRESSOR]
    first = span + max(*lags, delay + momentum) if first is None else first
    season = np.zeros(period) if transformation.season is None else transformation.season.copy()
    if (
        transformation.d == 2
    ):  # such levels are large, and their rounding would spoil finite differences
        x, season = x.astype(np.longdouble), season.astype(np.longdouble)
    phases, last_sides = (np.arange(len(x)) + shifts) % period, np.zeros(period)
    level = x - season[phases]
    u = signal.lfilter(polynomial, 1, level)
    X = X if X is None or not X.size else signal.lfilter(polynomial, 1, X, axis=0)
    e, b, sides = np.zeros((3, len(x)), dtype=level.dtype)
    run, side, shift, patience = 0, 0, 0.0, 3 if span else 4
    for t in range(first, len(x)):
        own = u[t - delay] - u[t - delay - 1] if momentum else u[t - delay]
        variable = own if threshold_variable is None else threshold_variable[t]
        weights = [0.0] * len(bits)
        weights[len([r for r in thresholds if variable > r])] = 1.0
        if LOGISTIC in sources:
            upper = special.expit(params[sources.index(LOGISTIC)] * (variable - thresholds[0]))
            weights = [1 - upper, upper]
        if EXPONENTIAL in sources:
            lower = np.exp(-params[sources.index(EXPONENTIAL)] * (variable - thresholds[0]) ** 2)
            weights = [lower, 1 - lower]
        regimes[t] = weights.index(max(weights))
        if variance is not None:
            ratios[t] = variance(t - first, regimes[t], e[t - 1], ratios[t - 1])
            scale = common and common * ratios[t]
        earlier = polynomial[:0:-1] @ level[t - span : t] if span else 0.0
        base = season[phases[t]] + shift - earlier
        m = base
        for (source, lag, where), coefficient in zip(terms, params, strict=True):
            weight = weights[bits.index(where)] if where in bits else 1
            if source >= LOGISTIC or not weight:
                continue
            coefficient = weight * coefficient
            if source == INTERCEPT:
                m += coefficient
            elif source == REGRESSOR:
                m += coefficient * X[t, lag]
            else:
                m += coefficient * (u if source == AR else b)[t - lag]
        e[t] = b[t] = x[t] - m
        c = x[t]
        if math.isnan(x[t]):
            b[t], c = 0.0, m
        elif scale is not None and abs(e[t]) > 2.5 * scale:
            sides[t] = np.sign(e[t])
            turns = span and run <= patience and sides[t] != side
            run, side = 1 if turns else run + 1, sides[t]
            b[t] = scale * eta(e[t] / scale)
            c = m + b[t] if run <= patience else x[t]
        else:
            run = 0
        u[t], level[t] = c - base, c - season[phases[t]] - shift
        side_before, last_sides[phases[t]] = last_sides[phases[t]], sides[t]
        if math.isnan(x[t]):
            continue
        if transformation.gamma:
            bound = np.inf if scale is None else 2.5 * scale
            season[phases[t]] += transformation.gamma * np.clip(e[t], -bound, bound)
        if span and run == patience:
            shift += x[t] - c
        elif transformation.by_difference and sides[t] * side_before > 0:
            season[phases[t]] += x[t] - c
    return SimpleNamespace(e=e.astype(float), ratios=ratios, regimes=regimes)


def held(square):
    """z² up to 4, 5 from 6 on, and a parabola between."""
    return square if square <= 4 else 5 - max(6 - square, 0) ** 2 / 4


MEAN_HELD = (
    2 * integrate.quad(lambda z: held(z * z) * stats.norm.pdf(z), 0, 12, points=[2, 6**0.5])[0]
)


def garch(omega, a, b, scale, bounded=False):
    """A `variance` for `recursion`, with ω in the data's units."""

    def ratio(number, regime, e, before):
        if number == 0:
            return np.sqrt(omega / scale**2 + a + b)
        square = (e / (before * scale)) ** 2
        effect = 1 if np.isnan(e) else held(square) / MEAN_HELD if bounded else square
        return np.sqrt(omega / scale**2 + (a * effect + b) * before**2)

    return ratio


def terms_of(names, transition="step"):
    """The terms behind `param_names_`. Regressors count in the order of their first mention."""
    terms, columns = [], {}
    for name in names:
        prefix, _, kind = name.rpartition(".")
        regimes = {"lower": 1, "middle": 4, "upper": 2}.get(prefix, 3)
        if prefix == "transition":
            shape = LOGISTIC if transition == "logistic" else EXPONENTIAL
            terms.append((shape if kind == "slope" else LOCATION, 0, regimes))
        elif kind == "intercept":
            terms.append((INTERCEPT, 0, regimes))
        elif kind[:2] in ("ar", "ma"):
            terms.append((AR if kind[:2] == "ar" else MA, int(kind[2:]), regimes))
        else:
            terms.append((REGRESSOR, columns.setdefault(kind, len(columns)), regimes))
    return terms


def model_residuals(model, y, params=None, **exogenous):
    return model_recursion(model, y, params, **exogenous).e


def model_recursion(model, y, params=None, **exogenous):
    """The recursion of a fitted regressor, perhaps at other coefficients."""
    values, variance = list(model.variance_params_.values()), None
    if "omega" in model.variance_params_:
        variance = garch(*values, model.scale_, bounded=model.alpha > 0)
    elif len(values) > 1:

        def variance(number, regime, e, before):
            return values[regime] / model.scale_

    return recursion(
        y,
        terms_of(model.param_names_, model.transition),
        model.params_ if params is None else params,
        model.thresholds_,
        model.delay_,
        scale=model.scale_ if model.outlier_filter_ == "bip" else None,
        variance=variance,
        momentum=model.momentum,
        **exogenous,
    )


def bisquare(z, c):
    return 1 - (1 - np.minimum((z / c) ** 2, 1)) ** 3


def rho(z, name, alpha, df=5.0):
    """The loss, shifted to 0 at 0 and scaled by the density there."""
    if name == "bisquare":
        return 4.685061**2 / 6 * bisquare(z, 4.685061)
    density, shape = (stats.t, [df]) if name == "student" else (stats.norm, [])
    drop = density.logpdf(z, *shape) - density.logpdf(0, *shape)
    return (1 - np.exp(alpha * drop)) / alpha if alpha else -drop


def objective(e, scale, alpha):
    """Equation (4)."""
    density = stats.norm.pdf(e, scale=scale)
    return np.sum((1 - density**alpha) / alpha if alpha else -np.log(density))


def m_scale(e):
    top = np.abs(e).max()
    return optimize.brentq(lambda s: bisquare(e / s, 1.547645).mean() - 0.5, 1e-9 * top, 9 * top)


def jacobian(function, point, step=1e-6):
    """By central differences; the last axis is the coordinate."""
    steps = step * np.eye(len(point))
    return np.stack([(function(point + h) - function(point - h)) / (2 * step) for h in steps], -1)


def fine_jacobian(function, point, step=1e-6):
    """With Richardson's extrapolation, for a function that bends sharply."""
    return (4 * jacobian(function, point, step) - jacobian(function, point, 2 * step)) / 3
