"""From the cells of a table to a value for each name."""
