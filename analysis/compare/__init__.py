"""Measure the same quantities in both engines, and judge whether they agree."""
