"""Several series at once: threshold VAR and error correction models, and their tests."""
