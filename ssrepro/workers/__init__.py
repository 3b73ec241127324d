"""These worker processes start clean, have their parent's function and data, and never outlive it."""
