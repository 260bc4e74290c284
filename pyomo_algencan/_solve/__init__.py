"""The stages of a solve in their order, and its log."""
