"""The page, and the JSON interface behind it. Only `app`, `guard` and `server` need the extra."""
