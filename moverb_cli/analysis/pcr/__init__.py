"""The sites and products of an assay in every genome."""
