"""`SRC`, and the pipeline that calls the stages of a fit."""
