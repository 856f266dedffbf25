"""Which size goes in which cell."""
