"""One reader for each format. Each hands over sheets of text, and guesses nothing about their meaning."""
