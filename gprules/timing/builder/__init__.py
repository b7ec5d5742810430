"""The schedule builder: a serial schedule generation scheme that honors every feature."""
