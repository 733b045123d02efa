"""Which sequences and genomes an interval of the index holds."""
