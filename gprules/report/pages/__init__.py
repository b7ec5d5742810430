"""One module for the report of each command."""
