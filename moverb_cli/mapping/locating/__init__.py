"""From the drafts of each read to its loci in the collection."""
