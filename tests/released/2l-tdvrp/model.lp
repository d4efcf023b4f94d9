\ routebound: 2l-tdvrp, routes formulation, rounding exact
\ Instance: 2l-tdvrp-3-seed0
\ The objective is 1 x f1 + 0 x f2.
\ These columns are enough for a proof: they are all the feasible routes.
\* Source Pyomo model name=routes *\

min 
cost:
+45.58082106609481 use(0)
+66.386486356969 use(1)
+60.785980710593506 use(2)
+116.52872759806434 use(3)
+116.34416790461296 use(4)

s.t.

c_e_serve(1)_:
+1 use(0)
+1 use(3)
+1 use(4)
= 1

c_e_serve(2)_:
+1 use(1)
+1 use(3)
+1 use(4)
= 1

c_e_serve(3)_:
+1 use(2)
= 1

c_l_fewest_vehicles_:
+1 use(0)
+1 use(1)
+1 use(2)
+1 use(3)
+1 use(4)
>= 2

c_u_fleet_:
+1 use(0)
+1 use(1)
+1 use(2)
+1 use(3)
+1 use(4)
<= 2

bounds
   0 <= use(0) <= 1
   0 <= use(1) <= 1
   0 <= use(2) <= 1
   0 <= use(3) <= 1
   0 <= use(4) <= 1
binary
  use(0)
  use(1)
  use(2)
  use(3)
  use(4)
end
