"""The simulator: a compiled kernel, a SimPy engine with the same semantics, and replay of a plan."""
