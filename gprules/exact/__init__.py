"""Exact schedulers: a CP-SAT model of every shop, and mixed-integer models. Only this imports OR-Tools."""
