"""Clients of the outside services that provide weather."""
