"""What a sample's reads show at each site of a frame, in memory that does not grow with the reads."""
