"""Figures. They draw what they are given, and measure nothing."""
