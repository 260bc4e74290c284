"""Proofs of convexity, which make a local optimum global and a linearisation a bound."""

from .proof import is_convex

__all__ = ["is_convex"]
