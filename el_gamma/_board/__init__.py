"""The public face of an open board."""
