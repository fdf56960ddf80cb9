"""What darkfigure refuses to read, well above real use."""

MAX_TEXT_BYTES = 4 * 2**30  # of one text or Excel file, unpacked
MAX_REGIONS = 1_000_000
MAX_CELLS = 2_000_000_000  # regions × days
MAX_SPAN_DAYS = 36_525
FIRST_YEAR, LAST_YEAR = 1800, 2199
MAX_COUNT = 1e13
