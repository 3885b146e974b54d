"""Terminal output and signals. Import nothing here, so that --help stays instant."""
