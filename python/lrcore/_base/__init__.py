"""What every layer may use: types, warnings, the run time, memory and files."""
