"""Rows out of the published warehouse, as CSV, JSON, Parquet or XLSX, in flat memory."""
