"""Records that live in a database: each run keeps a snapshot of a query, and reads it as a file."""
