"""Model files, and the mathematics that follows from them alone."""
