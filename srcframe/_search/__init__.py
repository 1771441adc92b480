"""Stage 4: many runs of EM, for the best fit with a given number of clusters."""
