"""The web dashboard: plain JavaScript modules that use only the public API, and the routes that serve them."""
