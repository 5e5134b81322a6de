from tspbench.cli import main

main()
