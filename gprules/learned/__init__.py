"""Learned schedulers: the ILCPEA paper's crew decoder, the BCxCP paper's network, and a rule selector."""
