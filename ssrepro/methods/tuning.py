"""Constants that the compiled and the Python form of a method share."""

MEMORY = 20  # The rate of acceptance is a running mean over about this many moves.
MOST_ACCEPTED = 0.5  # Bevilacqua's switch goes parallel once the rate falls to this.
