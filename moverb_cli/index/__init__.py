"""The Move-rb index: its tables, their queries and the file that holds them."""
