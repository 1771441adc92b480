"""Stage 5: automatic options, the number of clusters, stability, and the frozen `Fit`."""
