"""What people look at: charts, pages and reports over the published warehouse."""
