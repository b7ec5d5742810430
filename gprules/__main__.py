from gprules.cli import main

main()
