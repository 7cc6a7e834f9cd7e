"""What searches need: folds, scorers, and the way into wrapped estimators."""
