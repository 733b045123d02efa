"""From the text to the runs of its BWT, by prefix-free parsing."""
