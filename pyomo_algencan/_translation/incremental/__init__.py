"""Keeping a translation up to date between solves."""
