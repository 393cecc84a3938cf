"""The routes, in one module for each resource, with the schemas of their answers."""
