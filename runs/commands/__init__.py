"""The command line. Each command parses its words, calls one function and prints."""
