"""The front end that follows a real player's sound."""
