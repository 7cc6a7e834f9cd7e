"""How a model is estimated. `procedure.fit` is the way in, and `result.Fit` comes out."""
