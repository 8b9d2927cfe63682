"""What a policy costs and how many meters it leaves wrong, over simulated batches' whole lives."""
