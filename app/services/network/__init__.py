"""Keeps what users declare about their network: substations, events, and the keys that may reach them."""
