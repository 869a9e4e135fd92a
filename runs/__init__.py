"""Run files, ready-made runs and the command line."""
