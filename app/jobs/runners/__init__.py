"""The two runners of jobs: one inside the service for SQLite, and the worker process for PostgreSQL."""
