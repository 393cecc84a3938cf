"""Invents the demo's three substations, and keeps their data flowing."""
