"""What a fit tells its user: the summary and the warnings."""
