"""The largest inputs that emsplan takes. Anything beyond them is refused before the work starts."""

MAX_FILE_BYTES = 200_000_000
MAX_UNPACKED_BYTES = 1_000_000_000
MAX_ROWS = 2_000_000
MAX_COLUMNS = 1_000
MAX_SQUARES = 4_000
MAX_CANDIDATES = 1_000
MAX_AMBULANCES = 500
MAX_REPLICATIONS = 200
MAX_SHIFTS = 12
