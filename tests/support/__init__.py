"""What the tests share: independent references, measures, and a JACK server."""
