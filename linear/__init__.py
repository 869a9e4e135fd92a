"""The matrix method: linear response and modes of the galaxy that the N-body engine runs."""
