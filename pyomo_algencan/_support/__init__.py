"""Threads and text, which every layer needs."""
