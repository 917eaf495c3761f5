"""The window: Qt widgets only."""
