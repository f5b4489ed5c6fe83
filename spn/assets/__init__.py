"""Nets for assets that deteriorate through conditions."""

from spn.assets.deterioration import chain

__all__ = ["chain"]
