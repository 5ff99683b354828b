"""Adding noise to speech."""
