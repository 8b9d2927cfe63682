"""How safe and how long the forecasts are, on simulated batches whose true intervals are known."""
