"""Memory, the deadline, outcome codes, and the thresholds on which a status rests."""
