"""Batches in, worker threads, results out in order, in bounded memory."""
