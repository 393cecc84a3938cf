"""What the product does. Routes, commands and jobs all call these functions."""
