"""The HTTP API, which translates requests into calls of the services and their results into answers."""
