"""The BCxCP paper's cloned policy."""
