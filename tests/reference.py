"""The slow, obvious twin of the kernel. It shares no code with the package."""

import numpy as np
from scipy import optimize, stats

INTERCEPT, AR, MA, REGRESSOR = range(4)


def eta(z):
    """The identity up to 2.5, 0 beyond 4, and smooth between."""
    u = min(max((abs(z) - 2.5) / 1.5, 0.0), 1.0)
    return z * (1 - 3 * u**2 + 2 * u**3)


def residuals(x, terms, params, threshold, delay=1, *, first=None, X=None, driver=None, scale=None):
    """Equation (2). `terms` has rows of (source, lag, regimes); a `scale` turns the filter on."""
    lags = [lag for source, lag, _ in terms if source != REGRESSOR]
    first = max(*lags, delay) if first is None else first
    e, b, c, run = np.zeros(len(x)), np.zeros(len(x)), np.array(x, dtype=float), 0
    for t in range(first, len(x)):
        regime = 1 if (c[t - delay] if driver is None else driver[t]) <= threshold else 2
        m = 0.0
        for (source, lag, regimes), coefficient in zip(terms, params, strict=True):
            if regimes not in (regime, 3):
                continue
            if source == INTERCEPT:
                m += coefficient
            elif source == REGRESSOR:
                m += coefficient * X[t, lag]
            else:
                m += coefficient * (c if source == AR else b)[t - lag]
        e[t] = b[t] = x[t] - m
        if np.isnan(x[t]):
            b[t], c[t] = 0.0, m
        elif scale is not None and abs(e[t]) > 2.5 * scale:
            run += 1
            b[t] = scale * eta(e[t] / scale)
            c[t] = m + b[t] if run <= 4 else x[t]
        else:
            run = 0
    return e


def terms_of(names):
    """The terms behind `param_names_`. Regressors count in the order of their first mention."""
    terms, columns = [], {}
    for name in names:
        prefix, _, kind = name.rpartition(".")
        regimes = {"lower": 1, "upper": 2}.get(prefix, 3)
        if kind == "intercept":
            terms.append((INTERCEPT, 0, regimes))
        elif kind[:2] in ("ar", "ma"):
            terms.append((AR if kind[:2] == "ar" else MA, int(kind[2:]), regimes))
        else:
            terms.append((REGRESSOR, columns.setdefault(kind, len(columns)), regimes))
    return terms


def model_residuals(model, y, params=None, **outside):
    """The residuals of a fitted regressor, perhaps at other coefficients."""
    return residuals(
        y,
        terms_of(model.param_names_),
        model.params_ if params is None else params,
        model.threshold_,
        model.delay_,
        scale=model.scale_ if model.outlier_filter_ == "bip" else None,
        **outside,
    )


def bisquare(z, c):
    return 1 - (1 - np.minimum((z / c) ** 2, 1)) ** 3


def rho(z, name, alpha, df=5.0):
    """The loss, shifted to 0 at 0 and scaled by the density there."""
    if name == "bisquare":
        return 4.685061**2 / 6 * bisquare(z, 4.685061)
    density = stats.t(df) if name == "student" else stats.norm
    drop = density.logpdf(z) - density.logpdf(0)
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
