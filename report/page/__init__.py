"""The HTML page: its outline, template, style and script."""
