"""What algorithms are made of: BLAS, vectors, tiles, threads, columns, compiling."""
