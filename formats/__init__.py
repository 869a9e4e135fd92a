"""Other programs' files: one module for each format, and one that recognizes them."""
