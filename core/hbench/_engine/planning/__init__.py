"""From flags and configs to a list of distinct runs. Bad input stops here."""
