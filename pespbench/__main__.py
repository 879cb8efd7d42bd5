from pespbench.cli import main

raise SystemExit(main())
