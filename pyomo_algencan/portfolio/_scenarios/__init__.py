"""From a price history to scenarios."""
