"""The map from every genome to the reference. See "The map to the reference" in docs/construction.md."""
