"""Run a plan's blocks: in this process, or on a Dask cluster."""
