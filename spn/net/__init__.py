"""Nets as plain data: places, transitions, expressions, delays and composition."""
