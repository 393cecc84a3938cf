"""Static pages that call the public API."""
