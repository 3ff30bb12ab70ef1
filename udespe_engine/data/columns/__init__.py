"""What a column is for, and its cells as numbers, dates, times and units."""
