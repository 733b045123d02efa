"""From an interval of the BWT to its text positions."""
