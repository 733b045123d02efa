"""From matches to finished alignments: the types, a file a mode, and the stages."""
