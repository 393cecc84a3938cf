"""Keeps everything in SQL, with one module of queries for each table, and caches fitted models."""
