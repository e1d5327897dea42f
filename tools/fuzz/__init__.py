"""Coverage-guided fuzzing of the parsers. See CONTRIBUTING.md."""
