"""`python baseline.py RECORDS DATABASE` runs baseline.sql, and prints its seconds.

It is a process of its own, so that its memory is measured as the product's is.
"""

import sys
import time
from pathlib import Path

import duckdb

if __name__ == "__main__":
    records, database = sys.argv[1:]
    start = time.perf_counter()
    with duckdb.connect(database) as connection:
        connection.execute("SET enable_progress_bar = false")
        connection.execute("SET VARIABLE records = ?", [records])
        connection.execute(Path(__file__).with_suffix(".sql").read_text())
    print(time.perf_counter() - start)
