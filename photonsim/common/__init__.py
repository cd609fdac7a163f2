"""What every layer needs: errors, files and users' text."""
