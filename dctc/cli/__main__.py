from dctc.cli import main

main()
