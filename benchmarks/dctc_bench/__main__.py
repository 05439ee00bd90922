from dctc_bench.cli import main

main()
