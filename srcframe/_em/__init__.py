"""Stage 3: one run of EM."""
