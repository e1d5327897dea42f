"""What the host passes around: recordings, stretches, marks and results."""
