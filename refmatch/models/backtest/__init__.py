"""What placing by score would have gained in the past, judged on outcomes that really happened."""
