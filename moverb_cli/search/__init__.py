"""Search schemes, Hamming and edit search, and traceback."""
