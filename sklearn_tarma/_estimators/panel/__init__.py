"""Many series at once: the public estimator, the work on one series, and ways to share it."""
