"""Our own JSON files."""
