"""A problem, its options and its solution as arrays, and its evaluation apart from the engine.

The plugin reads the options before any compiled code is needed, so this file imports nothing.
"""
