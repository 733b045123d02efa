"""Search schemes, Hamming and edit search, traceback and the coverage filter."""
