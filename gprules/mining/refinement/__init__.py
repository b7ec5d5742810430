"""The local search on a rule's terms and weights."""
