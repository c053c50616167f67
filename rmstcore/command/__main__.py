"""`python -m rmstcore.command` is `rmst`, in this very Python."""

import sys

from rmstcore.command.main import main

sys.exit(main())
