"""What solvers return. Each kind of result stores itself."""
