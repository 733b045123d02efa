"""The stages of --long."""
