"""Stage 2: the model, its parameters and its marginal likelihood."""
