"""When a resource works."""

# Work that is done but for rounding does not sit out the downtime that begins then.
ROUNDING = 1e-9
