"""Which rows a model did not expect."""
