"""The data of a test of threshold cointegration, and the wild bootstrap that both tests use."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sklearn_tarma._core.vector.model import VectorModel, VectorSample, VectorTerms
from sklearn_tarma._core.vector.outliers import are_outliers
from sklearn_tarma._core.vector.procedure import LEAST_SQUARES, VectorFit
from sklearn_tarma._core.vector.regression import descend

BATCH = 2**21  # values of the draws that are held at once: 16 MiB


class Screened(NamedTuple):
    """A series without its additive outliers, and the rows of it that least squares may use."""

    series: np.ndarray  # (n_steps, n_series)
    sample: VectorSample  # all the rows that can be predicted
    is_used: np.ndarray  # (n_rows,): False for the outliers of a robust fit

    @classmethod
    def of(cls, fit: VectorFit) -> "Screened":
        sample = fit.sample()
        is_outlier = are_outliers(fit.model, fit.model.residuals(sample))
        is_used = ~((is_outlier | fit.is_additive[sample.steps]) & fit.spec.loss.is_robust)
        return cls(fit.cleaned, sample._replace(values=fit.cleaned[sample.steps]), is_used)

    def linear_model(self, terms: VectorTerms) -> VectorModel:
        """That of least squares, with these terms."""
        return descend(self.sample, terms, np.empty(0), LEAST_SQUARES, 1.0 * self.is_used).model

    def draws(
        self, model: VectorModel, n_boot: int, rng: np.random.Generator
    ) -> Iterator[np.ndarray]:
        """Yield series (n_steps, n_series) of a model, from its residuals with random signs.

        Each residual keeps its row, and so do the outliers and any change in the variance. A row
        that cannot be predicted keeps the change that the data have from the last complete row.
        """
        steps, memory = self.sample.steps, self.sample.windows.shape[1]
        residuals = dict(zip(steps.tolist(), model.residuals(self.sample), strict=True))
        for signs in random_signs(n_boot, len(self.series), self.series.size, rng):
            drawn = np.repeat(self.series[None], len(signs), axis=0)
            shift = np.zeros_like(drawn[:, 0])
            for step in range(steps[0], len(self.series)):
                if step in residuals:
                    expected = model.predict(drawn[:, step - memory : step])
                    shift = expected + signs[:, step, None] * residuals[step] - self.series[step]
                drawn[:, step] += shift
            yield from drawn


def random_signs(
    n_boot: int, n_rows: int, size: int, rng: np.random.Generator
) -> Iterator[np.ndarray]:
    """Yield the signs (n_draws, n_rows) of batches of draws that each take `size` values."""
    per_batch = max(BATCH // size, 1)
    for start in range(0, n_boot, per_batch):
        yield np.where(rng.random((min(per_batch, n_boot - start), n_rows)) < 0.5, -1.0, 1.0)
