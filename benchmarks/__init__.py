"""darkfigure beside plain NumPy, SciPy and EpiEstim. Run `python -m benchmarks --help`."""
