"""Long lists under plain headings, for a page, a download or the report's workbook."""
