\ routebound: mo-vrlptw, routes formulation, rounding exact
\ Instance: mo-vrlptw-3-seed0
\ These columns are enough for a proof: they are all the feasible routes.
\* Source Pyomo model name=routes *\

min 
cost:
+61.2832165626651 use(0)
+55.805916981838436 use(1)
+62.2986828563062 use(2)
+64.45699977398633 use(3)
+65.43298326805619 use(4)
+62.300349356128635 use(5)
+65.43464976787862 use(6)
+62.300349356128635 use(7)
+65.47413256744987 use(8)

s.t.

c_e_serve(1)_:
+1 use(0)
+1 use(3)
+1 use(5)
+1 use(6)
+1 use(7)
+1 use(8)
= 1

c_e_serve(2)_:
+1 use(1)
+1 use(3)
+1 use(4)
+1 use(6)
+1 use(8)
= 1

c_e_serve(3)_:
+1 use(2)
+1 use(4)
+1 use(5)
+1 use(6)
+1 use(7)
+1 use(8)
= 1

c_l_fewest_vehicles_:
+1 use(0)
+1 use(1)
+1 use(2)
+1 use(3)
+1 use(4)
+1 use(5)
+1 use(6)
+1 use(7)
+1 use(8)
>= 1

c_u_fleet_:
+1 use(0)
+1 use(1)
+1 use(2)
+1 use(3)
+1 use(4)
+1 use(5)
+1 use(6)
+1 use(7)
+1 use(8)
<= 3

bounds
   0 <= use(0) <= 1
   0 <= use(1) <= 1
   0 <= use(2) <= 1
   0 <= use(3) <= 1
   0 <= use(4) <= 1
   0 <= use(5) <= 1
   0 <= use(6) <= 1
   0 <= use(7) <= 1
   0 <= use(8) <= 1
binary
  use(0)
  use(1)
  use(2)
  use(3)
  use(4)
  use(5)
  use(6)
  use(7)
  use(8)
end
