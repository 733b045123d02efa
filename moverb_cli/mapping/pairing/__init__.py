"""Finding the proper pairs among the loci of two mates."""
