"""A backtest estimates what placing by score would have gained, from outcomes that happened."""
