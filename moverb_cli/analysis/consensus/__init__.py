"""From a pileup to a sample's genome."""
