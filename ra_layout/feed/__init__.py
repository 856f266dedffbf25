"""What lights the cells."""
