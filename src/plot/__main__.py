import sys

from wpg_plot.cli import main

sys.exit(main())
