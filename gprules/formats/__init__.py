"""Readers and writers of shops and schedules."""

from gprules.formats.reading import read, read_schedule
from gprules.formats.writing import require_schedule_format, write

__all__ = ["read", "read_schedule", "require_schedule_format", "write"]
