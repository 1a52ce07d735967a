"""Bounds on what is read, each far above real use, so that a wrong or damaged file is refused quickly."""

TEXT_BYTES = 8_000_000_000
SMALL_TABLE_BYTES = 100_000_000  # a gap schedule or a file of rates
SMALL_TABLE_ROWS = 300_000
GAP_ROWS = 30_000
PARQUET_BYTES = 2_000_000_000
JSON_BYTES = 200_000_000
WORKBOOK_BYTES = 200_000_000
UNPACKED_WORKBOOK_BYTES = 1_000_000_000
SHEET_ROWS = 2**24  # the most that any spreadsheet program has
SHEET_CELLS = 20_000_000
TYPED_TABLE_CELLS = 1_000_000_000
LINE_BYTES = 1_000_000
COLUMNS = 2_000
BANDS = 1_000
TERM_YEARS = 100
AMOUNT = 1e21
