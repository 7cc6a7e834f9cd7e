"""How sure the estimates are, and whether there is a threshold at all."""
