"""Many solves at once: sweeps, several files and multi-start, in local processes or on a Dask cluster."""
