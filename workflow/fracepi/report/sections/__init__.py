"""A report's sections. Each is a function from a `SavedPlace` to its blocks."""
