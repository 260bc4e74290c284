"""Norms and their kin as second-order cones, which have no kink at the apex."""

from .conic_form import ConicForm, conic_form

__all__ = ["ConicForm", "conic_form"]
