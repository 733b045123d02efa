"""`--local`: alignments with affine gaps and clipped ends, on top of the lossless search."""
