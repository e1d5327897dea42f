"""Work on samples that every kind of signal needs."""
