"""The robust information criteria that the paper's conclusion proposes."""

import numpy as np

from sklearn_tarma._core.fit import Fit


def criterion(fit: Fit, name: str, scale: float | None = None) -> float:
    """2ρ + 2 tr(H⁻¹J) for ``"aic"``; ``"bic"`` has log n in place of the second 2.

    ρ is equation (4), at the fit's own σ unless `scale` gives one that several fits share.
    A searched threshold is charged as one more coefficient of average cost.
    """
    n_rows = int(np.count_nonzero(fit.counted))
    if scale is None:
        scale, ranking = fit.model.scale, fit.ranking
    else:
        ranking = fit.loss.ranking(fit.loss.value(fit.residuals[fit.counted] / scale).mean(), scale)
    size = fit.effective_size * (1 + fit.is_searched / len(fit.model.terms))
    size *= (fit.model.scale / scale) ** 2 * fit.loss.factor(scale)
    price = 2.0 if name == "aic" else np.log(n_rows)
    return float(2 * fit.loss.objective(ranking, n_rows) + price * size)
