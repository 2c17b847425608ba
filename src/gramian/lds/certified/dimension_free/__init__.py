"""A lower bound on the one-step loss of predictors of every dimension."""
