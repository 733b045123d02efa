"""Building an index by prefix-free parsing."""
