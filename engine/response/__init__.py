"""The verdict and the features of a run, and the result that holds them."""
