"""From a file or an address to the counts that a fit reads."""
