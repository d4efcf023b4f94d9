Model status
Optimal

# Primal solution values
Feasible
Objective 177.1301486152065
Objective_bound 177.1301486152065
MIP_rel_gap 0
# Columns 5
use(0) 0
use(1) 0
use(2) 1
use(3) 0
use(4) 1
# Rows 5
c_e_serve(1)_ 1
c_e_serve(2)_ 1
c_e_serve(3)_ 1
c_l_fewest_vehicles_ 2
c_u_fleet_ 2

# Dual solution values
None

# Basis
HiGHS_basis_file v2
None
