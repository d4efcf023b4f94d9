"""The verb `bench`: many runs, on local processes or on a Dask cluster."""
