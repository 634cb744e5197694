"""One module for each paper: its model, its printed values and its control problem. Data only."""
