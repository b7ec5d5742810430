"""What a shop and a schedule are, how a schedule is scored and checked, and generated workshops."""
