from embouchure.cli import main

main()
