"""The limits on what lutsmith accepts. All lie well beyond real use."""

MAX_SIDE = 8192  # rows or columns of a sensing matrix
MAX_MATRIX_ENTRIES = 2**24
DENSE_LIMIT = f"the limit is {MAX_SIDE} a side and {MAX_MATRIX_ENTRIES:,} entries"
MAX_CHOSEN_COLUMNS = 1024  # of a matrix that `sensing.design` chooses
MAX_TRANSFORM_SIZE = 2**16  # columns of a sensing matrix that is applied as a fast transform
MAX_ARRAY_ENTRIES = 2**27  # any array in a file, such as recordings
MAX_FILE_BYTES = 2**30
MAX_SPEC_BYTES = 2**20
MIN_DENSITY = 1e-5  # below this, all the samples that are drawn to find the levels may be zero
MAX_DEGREE = 25
MAX_STAGES = 32
MAX_NEIGHBOURS = 8  # on either side, that a listed entry must be stronger than
MAX_ADDRESS_BITS = 16
MAX_WORD_BITS = 32
MAX_INTERVAL = 2**30
MAX_PARALLEL_WEIGHTS = 2**17
MAX_SWEEP_POINTS = 10_000
# Not a refusal: past this many weights a design with no interval given folds by itself.
SMALL_DESIGN_WEIGHTS = 2**14
MAX_FRACTION_BITS = 24  # of a table's index, or of an exponent
MAX_INDEX_BITS = MAX_ADDRESS_BITS + MAX_FRACTION_BITS
MAX_SIGNAL_BITS = 256  # of the exact sums and products between words
MAX_SIGNAL_SIZE = 2**20
MAX_OPERATIONS = 4096
MAX_PULSE_LENGTH = 256
MAX_LOOKAHEAD = 256
MAX_CHANNELS = 1024
MAX_STREAM_SPAN = 1024  # the length of a stream's filter, and its delay


def fits_densely(rows: int, columns: int) -> bool:
    """Whether a matrix of this shape may be stored."""
    return max(rows, columns) <= MAX_SIDE and rows * columns <= MAX_MATRIX_ENTRIES
