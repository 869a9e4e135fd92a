"""The work behind the functions and commands that run one engine once."""
