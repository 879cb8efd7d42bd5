"""The peer: CP-SAT on the arc formulation. It runs in a Python that has ortools, and imports nothing of ours."""

import sys
from pathlib import Path

from ortools.sat.python import cp_model

first, *lines = Path(sys.argv[1]).read_text().splitlines()
period, model, times, costs = int(first.split()[2]), cp_model.CpModel(), {}, []
for line in lines:
    _, tail, head, lower, upper, weight = map(int, line.split(";"))
    for event in {tail, head} - set(times):
        times[event] = model.new_int_var(0, period - 1, "")
    slack, offset = model.new_int_var(0, min(upper - lower, period - 1), ""), model.new_int_var(0, 2, "")
    model.add(times[head] - times[tail] + period * offset == lower % period + slack)
    costs.append(weight * slack)
model.minimize(sum(costs))
solver = cp_model.CpSolver()
solver.parameters.max_time_in_seconds, solver.parameters.num_workers = float(sys.argv[2]), int(sys.argv[3])
found = solver.solve(model) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
print(solver.objective_value if found else "inf", solver.best_objective_bound)
