"""Synthetic substations whose data keeps flowing."""
