"""Declaring, caching and linking compiled code; its records, vectors and random numbers."""
