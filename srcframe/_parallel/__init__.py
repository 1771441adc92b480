"""Threads, worker processes, limits on the libraries' own threads, and Dask."""
