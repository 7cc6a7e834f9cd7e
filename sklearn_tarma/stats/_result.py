"""What the supLM tests return."""

from dataclasses import dataclass

import numpy as np

from sklearn_tarma._estimators.reports.rendering import resolved

LEVELS = (0.1, 0.05, 0.01)
NOTHING_TO_TEST = "There was nothing to test, so the p-value is 1."


@dataclass(frozen=True, eq=False, repr=False)
class SupLMResult:
    """The result of `threshold_test` or `unit_root_test`.

    Attributes
    ----------
    statistic : float
        The largest LM statistic over the candidates.
    pvalue : float
        The share of the draws, with the data counted as one, whose statistic is at least as large.
    threshold : float
        Where the statistic is largest. Infinite if there was nothing to test.
    delay : int
        The delay at which it is largest; 0 if there was nothing to test.
    critical_values : dict
        For the levels 0.1, 0.05 and 0.01, the value that the statistic must exceed for a p-value
        at or below the level. Infinite if there are too few draws for the level.
    profile : ndarray of shape (n_candidates, 2)
        The candidate thresholds and their statistics, at `delay`.
    null_distribution : ndarray of shape (n_boot,)
        The statistic of each draw.
    method : str
        The hypotheses, the form of the statistic and the bootstrap, in words.
    """

    statistic: float
    threshold: float
    delay: int
    profile: np.ndarray
    null_distribution: np.ndarray
    method: str

    @property
    def pvalue(self) -> float:
        if not len(self.profile):
            return 1.0
        if not len(self.null_distribution):
            return np.nan
        # On a short series a draw can repeat the data, and rounding must not decide that tie.
        as_large = np.count_nonzero(self.null_distribution >= self.statistic * (1 - 1e-9))
        return (1 + int(as_large)) / (1 + len(self.null_distribution))

    @property
    def critical_values(self) -> dict[float, float]:
        descending = np.append(np.inf, np.sort(self.null_distribution)[::-1])
        return {level: float(descending[int(level * len(descending) + 1e-9)]) for level in LEVELS}

    def __repr__(self) -> str:
        if not len(self.profile):
            return f"{self.method}\n  {NOTHING_TO_TEST}"
        threshold = resolved(self.threshold, np.ptp(self.profile[:, 0]) / 10)
        rows = {
            "statistic": f"{self.statistic:.4g}",
            "p-value": f"{self.pvalue:.3g} ({len(self.null_distribution)} draws)",
            "threshold": f"{threshold} (delay {self.delay})",
            "critical values": ", ".join(
                f"{value:.4g} ({level:.0%})" for level, value in self.critical_values.items()
            ),
        }
        return as_text(self.method, rows)


def as_text(method: str, rows: dict[str, str]) -> str:
    """A result as it is printed: its method, and a line for each label."""
    return "\n".join([method, *(f"  {label:<17}{text}" for label, text in rows.items())])
