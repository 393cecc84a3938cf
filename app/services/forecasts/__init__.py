"""Makes a substation's forecasts and daily peaks, adds their warnings, and stores their revisions."""
