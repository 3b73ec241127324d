"""The results folder on disk. docs/results.md describes the format."""
