"""Fitting a net to inspection records: match, build histories, maximise, then forecast."""
