"""What commit 0849c58 wrote, offered and computed. Every later version has to pass these tests."""
