import sys

from fetools.commands import main

sys.exit(main())
