"""The mathematics of forecasting. Arrays go in and come out, and nothing here knows SQL, HTTP, files or the clock."""
