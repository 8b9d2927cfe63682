"""How large an input may be. docs/input/formats.md states these."""

MB = 1 << 20

LINE_BYTES = 4 * MB
VALUE_LENGTH = 1_000
COLUMNS = 2_000
HEADER_SEARCH_ROWS = 100
LINES_IN_A_CELL = 200
JSON_DEPTH = 64
JSON_BYTES = 256 * MB
XML_BYTES = 32 * MB
XML_DEPTH = 64
XML_ELEMENTS = 500_000
SHEET_CELLS = 60_000_000
ARCHIVE_MEMBERS = 10_000
ARCHIVE_DEPTH = 3
IN_MEMORY_BYTES = 1024 * MB
UNPACKED_BYTES = 64 * 1024 * MB
# Real tables pack 5 to 30 times. Any ratio is allowed up to the free size.
UNPACKED_RATIO = 200
UNPACKED_FREE_BYTES = 64 * MB

# Polars reads a block of this size faster per row than a larger one, whose memory is not reused.
BLOCK_BYTES = 16 * MB
BLOCK_CELLS = 6_000_000
BLOCK_ROWS = 500_000
