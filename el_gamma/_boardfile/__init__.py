"""From a board file to a checked description of the board."""
