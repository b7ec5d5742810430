"""Comparisons of methods, what-if scenarios, and the statistics of both."""
