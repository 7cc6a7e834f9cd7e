"""The statistics, on plain arrays. Nothing here knows an estimator or a data frame."""
