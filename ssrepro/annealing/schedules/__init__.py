"""The temperatures: those that the user gives, and those that `anneal` sets for itself."""
