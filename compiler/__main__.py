import sys

from qbfc.cli.main import main

sys.exit(main())
