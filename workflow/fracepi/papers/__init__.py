"""The five papers: their printed values, and the code that recomputes them."""
