"""The papers' mixed-integer models."""
