"""The public solvers: each checks its own options, picks defaults and calls the core."""
