"""`python -m scain_torch` is the `scain` command."""

from scain_torch.cli.main import main

raise SystemExit(main())
