"""From the runs of the BWT to the tables of an index."""
