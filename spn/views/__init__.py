"""Showing nets and results: diagrams and plots."""
