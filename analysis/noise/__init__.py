"""Measure the particle noise of an ensemble, and set it beside its prediction."""
