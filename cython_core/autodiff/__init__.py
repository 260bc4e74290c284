"""Expressions as a tape, with exact first and second derivatives."""
