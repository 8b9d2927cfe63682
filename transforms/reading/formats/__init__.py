"""File formats: bytes in, grids of cells out. Nothing here knows what a cell means."""
