"""What cells mean: text, words, numbers and dates, decided per column."""
