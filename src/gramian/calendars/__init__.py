"""Steps, gaps and future dates, for pandas and for files alike."""
