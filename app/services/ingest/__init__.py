"""This package brings load and weather into the database, from uploads, imported files and Open-Meteo."""
