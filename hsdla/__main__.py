from hsdla.cli import main

main()
