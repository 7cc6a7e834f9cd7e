"""Any container to values, names and a clock, and results back in kind."""
