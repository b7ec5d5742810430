"""The searches against published tables, against each other, and against a peer."""
