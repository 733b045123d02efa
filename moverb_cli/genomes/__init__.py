"""Answers by genome: a read's set, abundance, amplicons."""
