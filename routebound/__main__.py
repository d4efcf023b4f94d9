from routebound.cli import main

main()
