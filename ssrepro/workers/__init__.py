"""Worker processes that start clean and never outlive their parent."""
