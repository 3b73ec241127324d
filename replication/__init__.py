"""What rewrites the tables and pictures of docs/replication.md."""
