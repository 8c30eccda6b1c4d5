"""Work that is done with an open board, through its public methods."""
