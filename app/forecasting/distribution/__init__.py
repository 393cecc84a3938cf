"""The uncertainty of a forecast: its quantiles, their calibration, and the joint paths that give extremes."""
