"""What a model expects next, and how far off it was."""
