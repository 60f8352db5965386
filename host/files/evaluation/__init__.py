"""The evaluator on files: lab files, the cart's recordings, and many of either at once."""
