"""Invents the demo's three substations and their group, and keeps their data flowing."""
