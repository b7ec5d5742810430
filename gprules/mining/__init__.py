"""Mining rules: IGPA on DEAP, then tuning, pruning and the choice on unseen shops."""
