"""Mining rules: IGPA on DEAP with a local search on its best rules, then the choice on unseen shops."""
