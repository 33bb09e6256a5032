"""Each function here turns a Dataset into Plots: none if the data has nothing to show."""
