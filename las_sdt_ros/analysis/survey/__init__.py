"""Finds the anchors' places from a recording."""
