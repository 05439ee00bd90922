from dctc_adapters.cli import main

main()
