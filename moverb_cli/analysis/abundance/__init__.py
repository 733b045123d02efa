"""The genomes that each read fits, and their shares of a sample."""
