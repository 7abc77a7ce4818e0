"""Building inventories and evaluation sets from Wikipedia dumps and WordNet."""
