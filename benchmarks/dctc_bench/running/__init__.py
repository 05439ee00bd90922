"""Carrying out runs: each in a worker process, here or on a Dask cluster."""
