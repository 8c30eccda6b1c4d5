"""Saving a board's values: as a table, or as a C header for firmware."""
