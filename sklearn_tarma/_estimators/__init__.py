"""The scikit-learn estimators, and how they read their input."""
