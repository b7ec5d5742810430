"""Shops as tables: CSV files, workbooks and DataFrames, as planners keep them."""
