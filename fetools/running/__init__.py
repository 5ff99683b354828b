"""What every job shares: the loop over utterances, workers, progress and speakers."""
