"""The ILCPEA paper's imitation-learned crew decoder."""
