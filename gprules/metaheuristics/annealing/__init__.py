"""Annealing over an activity list."""
