"""What the formats share: files, words, numbers, names and errors."""
