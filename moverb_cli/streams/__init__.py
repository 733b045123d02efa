"""Bytes in and out: pipes, compression, encodings, and output that is whole or absent."""
