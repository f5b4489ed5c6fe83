"""Deterioration and service life, built on nets and their simulation."""
