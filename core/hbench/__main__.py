from hbench._cli.main import main

main()
