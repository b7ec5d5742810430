"""Speed, memory and quality targets. Run each from the root as `python -m benchmarks.NAME`."""
