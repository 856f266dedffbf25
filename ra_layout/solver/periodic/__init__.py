"""One cell of an endless array, by the method of moments."""
