"""Accuracy, blood-pressure and speed benchmarks. Run them all with `python -m benchmarks DATA`."""
