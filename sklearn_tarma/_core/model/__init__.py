"""What a model is: its terms, its loss, and how it runs along a series."""
