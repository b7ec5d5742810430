"""When work can run: the compiled shop, calendars, setups, pools and arcs, replay and the builder."""
