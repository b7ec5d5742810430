"""Searches that improve a schedule, with the encoding, decoder and operators that they share."""
