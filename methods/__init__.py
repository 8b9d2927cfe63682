"""The mathematics: numbers and arrays in, named results out."""
