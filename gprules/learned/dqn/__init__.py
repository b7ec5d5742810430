"""The rule selector."""
