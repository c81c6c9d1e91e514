"""One module for each command, with its heavy imports inside the function."""
