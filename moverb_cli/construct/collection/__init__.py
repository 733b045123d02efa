"""The genomes of a build, and which of them is the reference."""
