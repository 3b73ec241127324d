"""From the text of an experiment file to its cells."""
