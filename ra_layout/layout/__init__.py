"""Where the cells and the board are, and what each cell is asked for."""
