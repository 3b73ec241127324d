"""Plain data that every other folder speaks in: settings, methods, problems, cells and errors."""
