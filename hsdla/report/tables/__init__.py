"""Each function here turns a Dataset into one Table, with no rows if the data has none."""
