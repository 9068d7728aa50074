"""What a person does with a site, once for the command line and the page.

An action takes a site that is open with its lock, returns a result or raises ToolError, and prints nothing.
"""
