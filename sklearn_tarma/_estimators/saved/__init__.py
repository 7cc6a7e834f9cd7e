"""The saved form of the estimators: plain values and arrays by name, under a format version."""
