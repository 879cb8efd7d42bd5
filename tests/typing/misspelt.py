"""Checked by mypy, and never run. Each ignore must be needed, or mypy fails."""

import pespbench as pb

berlin = pb.load("berlin")
pb.solve(berlin, time_limit=5, solver="cbc", cuts=["flip", {"name": "cycle"}])
pb.solve(berlin, timelimit=5)  # type: ignore[call-arg]
pb.solve(berlin, solver="hihgs")  # type: ignore[arg-type]
pb.compare("bfs", seeds=2, max_cuts=5)
pb.compare("bfs", maxcuts=5)  # type: ignore[call-arg]
pb.plan("berlin", tradeoff=True)  # type: ignore[call-arg]
pb.run_experiment({"instances": ["berlin", berlin], "seed": [0, 1], "grid": [{"basis": "bfs"}]}, "out")
pb.run_experiment({"instances": "berlin", "bassis": "bfs"}, "out")  # type: ignore[arg-type]
