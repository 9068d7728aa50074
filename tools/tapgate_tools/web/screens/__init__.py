"""One module for each screen. They turn forms into calls of `actions`, and hold no rule of their own."""
