"""The searches of the C-VNS-CP, ILCPEA and SACP papers."""
