"""The largest inputs that emsplan takes. Anything beyond them is refused before the work starts."""

MAX_FILE_BYTES = 200_000_000
"""Uploads are held in memory."""
MAX_UNPACKED_BYTES = 1_000_000_000
"""A small archive, workbook or Parquet file can hold far more than it shows."""
MAX_DOCUMENT_BYTES = 300_000_000
"""Parsed, they take several times their size."""
MAX_DOCUMENT_NODES = 15_000_000
"""Each takes memory, however short it is."""
MAX_ROWS = 2_000_000
"""A year of a very large city, or ten of most."""
MAX_COLUMNS = 1_000
"""Far above any dispatch export."""
MAX_CELLS = 100_000_000
"""Empty cells take memory too."""
MAX_ROAD_POINTS = 10_000_000
"""A region fits; cut a country down to your area."""
MAX_SQUARES = 4_000
"""Driving times grow with the square of this number."""
MAX_CANDIDATES = 1_000
"""Each needs a driving time to every square, and is a choice for the solver."""
MAX_AMBULANCES = 500
"""The searches place and move them one by one."""
MAX_REPLICATIONS = 200
"""By then the margin comes from the records, and more runs hardly narrow it."""
MAX_SIMULATED_CALLS = 60_000_000
"""The largest study at 30 replications, which the back-test uses."""
MAX_SHIFTS = 12
"""Each has its own count at every station."""
MAX_STANDARDS = 50
"""Each is measured for every plan."""
MAX_STANDARD_MINUTES = 240
"""The simulation counts response times by the second up to 4 hours."""
MAX_VEHICLE_TYPES = 8
"""Each that does not transport has random draws of its own."""
MAX_HOSPITALS = 200
"""Each has a weight in the choice of hospital, which is fitted."""
MAX_MOVES_A_DAY = 100
"""The time of each move is kept for a day."""
MAX_DEMAND_SOURCES = 1_000
"""Each row of growth is worked out for every call."""
MAX_POPULATION_ROWS = 100_000
"""A hundred districts by twenty age groups, for fifty years."""
