"""What every layer needs: errors, files, users' text, random streams and threads."""
