"""Genetic programming with a superior and an inferior population."""
