"""The second stage, which spreads an hourly forecast over the meter's intervals and corrects it with each reading."""
