"""This package holds the clients that fetch weather from outside providers."""
