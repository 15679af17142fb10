"""Operations on dask arrays."""
