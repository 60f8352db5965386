"""Left- and right-arm motor imagery from EEG: the same features and decisions for training and for the live edge."""
