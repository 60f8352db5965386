"""Writing signals for other programs: CSV, and BDF+ in a BIDS layout."""
