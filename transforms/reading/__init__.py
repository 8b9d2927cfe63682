"""Users' files in, records out. Imports nothing, so that `folders` stays cheap to load."""
