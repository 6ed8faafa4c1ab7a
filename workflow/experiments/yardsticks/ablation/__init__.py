"""What each initialisation, move and rule of grouping is for: every suite, with that switched off."""
