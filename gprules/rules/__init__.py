"""Rules: formulas as trees, their terminals, the rules that have names, and exporters."""
