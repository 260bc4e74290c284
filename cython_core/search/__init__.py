"""Branch and bound: the tree, and the simplex method that solves its linear relaxations."""
