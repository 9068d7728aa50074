"""The page and the JSON API that `tapgate serve` offers. They need the `serve` extra."""
