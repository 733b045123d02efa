"""Walking the index along a search scheme."""
