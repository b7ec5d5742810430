"""Tabu search on the disjunctive graph, with path relinking."""
