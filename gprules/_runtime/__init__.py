"""The stop rule, the clock, executors and atomic files."""
