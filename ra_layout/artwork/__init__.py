"""Copper as drawn in a file: the one model that readers fill and checks judge."""
