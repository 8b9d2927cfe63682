"""How long `metrolife run` takes, and how much memory, against the least that any tool must do."""
