"""What the estimators share: parameters, methods and the saved form."""
