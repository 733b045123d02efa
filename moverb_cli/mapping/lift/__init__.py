"""`--lift`: reads are placed by their hits in any genome, and written on the reference."""
