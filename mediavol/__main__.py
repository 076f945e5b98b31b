from mediavol.service.cli.main import main

main()
