"""The CP-SAT model, and large neighborhood search over it."""
