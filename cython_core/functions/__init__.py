"""The objective and the rows, behind one interface."""
