"""The dashboard's pages: the controls, and the sections that each shows."""
