Model status
Optimal

# Primal solution values
Feasible
Objective 121.06044466948
Objective_bound 121.06044466948
MIP_rel_gap 0
# Columns 34
x(0_4) 1
x(1_0) 1
x(1_2) 0
x(1_3) 0
x(2_0) 0
x(2_1) 1
x(2_3) 0
x(3_0) 0
x(3_1) 0
x(3_2) 1
x(4_1) 0
x(4_2) 0
x(4_3) 1
delay(0_4) 0
delay(1_0) 45.7389931486408
delay(2_0) 0
delay(3_0) 0
rank(1) 3
rank(2) 2
rank(3) 1
rank(4) 0
delay(1_2) 0
delay(1_3) 0
delay(2_1) 18.8460524044053
delay(2_3) 0
delay(3_1) 0
delay(3_2) 0
delay(4_1) 0
delay(4_2) 0
delay(4_3) 0
leave(1) 125.1642491020126
leave(2) 104.6078999159085
leave(3) 87.4423748553121
leave(4) 41.1386219991853
# Rows 50
c_e_enter(1)_ 1
c_e_enter(2)_ 1
c_e_enter(3)_ 1
c_e_enter(4)_ 1
c_e_exit(1)_ 1
c_e_exit(2)_ 1
c_e_exit(3)_ 1
c_e_exit(4)_ 1
c_l_fewest_vehicles_ 1
c_u_fleet_ 1
c_u_one_way(1_2)_ 1
c_u_one_way(1_3)_ 0
c_u_one_way(2_3)_ 1
c_u_no_subtour(1_2)_ 1
c_u_no_subtour(1_3)_ 2
c_u_no_subtour(2_1)_ 4
c_u_no_subtour(2_3)_ 1
c_u_no_subtour(3_1)_ -2
c_u_no_subtour(3_2)_ 4
c_u_no_subtour(4_1)_ -3
c_u_no_subtour(4_2)_ -2
c_u_no_subtour(4_3)_ 4
c_u_span(0_4)_ -30.8613790008147
c_u_span(1_0)_ -15.8357518979875
c_u_span(1_2)_ 0
c_u_span(1_3)_ 0
c_u_span(2_0)_ 0
c_u_span(2_1)_ -15.8357518979874
c_u_span(2_3)_ 0
c_u_span(3_0)_ 0
c_u_span(3_1)_ 0
c_u_span(3_2)_ -25.3921010840915
c_u_span(4_1)_ 0
c_u_span(4_2)_ 0
c_u_span(4_3)_ -30.8613790008147
c_e_depart(1)_ 0
c_e_depart(2)_ 0
c_e_depart(3)_ 0
c_e_depart(4)_ 0
c_u_arrive(1)_ -5
c_u_arrive(2)_ -5
c_u_arrive(3)_ -5
c_u_arrive(4)_ -5
c_l_precedes(4_1)_ 84.0256271028273
c_l_precedes(4_2)_ 63.4692779167232
c_l_precedes(4_3)_ 46.3037528561268
c_l_ranked_before(4_1)_ 3
c_l_ranked_before(4_2)_ 2
c_l_ranked_before(4_3)_ 1
c_l_subtour(0)_ 1

# Dual solution values
None

# Basis
HiGHS_basis_file v2
None
