"""Workbooks: .xlsx, and for reading also .xls and .ods."""
