Model status
Optimal

# Primal solution values
Feasible
Objective 65.4346497678786
Objective_bound 65.4346497678786
MIP_rel_gap 0
# Columns 9
use(0) 0
use(1) 0
use(2) 0
use(3) 0
use(4) 0
use(5) 0
use(6) 1
use(7) 0
use(8) 0
# Rows 5
c_e_serve(1)_ 1
c_e_serve(2)_ 1
c_e_serve(3)_ 1
c_l_fewest_vehicles_ 1
c_u_fleet_ 1

# Dual solution values
None

# Basis
HiGHS_basis_file v2
None
