"""Reads stored load and weather back, for users and for models, and deletes what has expired."""
