"""What is known of a row in advance: its season, and the effect of its regressors."""
