"""One module for each format. The registry imports it when a file needs it."""
