"""The types that every layer shares, such as substations, readings, instants and errors."""
