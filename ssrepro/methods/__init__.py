"""The searches, and the one table that declares them. No I/O."""
