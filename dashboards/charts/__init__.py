"""The charts that the dashboard and the reports share. Each takes rows that are already few."""
