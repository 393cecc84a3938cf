"""This package writes a table as a CSV file or a workbook, for the API and the commands alike."""
