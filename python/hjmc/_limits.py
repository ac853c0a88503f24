"""Sizes past which pricing refuses, before it takes the memory. docs/limits.md lists them."""

MAX_PATHS = 2**36  # 2^31 Sobol points for each replicate
MAX_LAG_DAYS = 30  # business days of a spot or payment lag, a lookback or a lockout
MAX_FIXINGS = 100_000  # more than there are days from 1950 to 2170
MAX_TRADES = 20_000
MAX_DATES = 20_000  # on one path, and in one schedule
MAX_PERIODS = 256  # of a volatility that depends on time
MAX_YEARS = 200.0
MAX_SWAPTION_QUOTES = 2_500
MAX_SWAPTION_EXPIRIES = 64  # that one fit takes
MAX_EXERCISE_DATES = 200  # the tape grows with their square
MAX_TRADE_OPERATIONS = 100_000
MAX_VALUING_OPERATIONS = 10_000_000  # for the values of one netting set along a path
MAX_EXPOSURE_DATES = 20_000  # fifty years of days
MAX_REVALUED_MOVES = 20_000  # eighty years of days
MAX_PORTFOLIO_OPERATIONS = 10_000_000
MAX_TAPE_QUADS = 2**22  # 128 MiB of constants, half of the smallest card bank
MAX_GRID_TENORS = 384
MAX_PATH_VALUES = 2**18  # that `simulate` writes for one path: 1 GiB for a block of paths
