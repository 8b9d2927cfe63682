"""Reports that can be sent on: one HTML file, or one workbook."""
