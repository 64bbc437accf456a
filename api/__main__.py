from tnuos.cli.main import main

main()
