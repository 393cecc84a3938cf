"""Connects to SQLite or PostgreSQL, and says what is wrong when the database fails."""
