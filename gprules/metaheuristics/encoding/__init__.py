"""The genome, its decoder and its operators."""
