"""Reading array components as arrays, and joining them to the translation of the ordinary ones."""
