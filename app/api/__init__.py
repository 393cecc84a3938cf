"""The HTTP API: one module a resource, each with thin routes and their schemas."""
