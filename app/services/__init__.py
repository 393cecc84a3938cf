"""What the product does, in one package for each purpose. The API, the commands and the jobs all call these."""
