"""feedercast. Its interfaces are the HTTP API and the command line: nothing in this package is a public API."""
