"""What a sweep leaves: the record, its rows, and its mirror in MLflow."""
