from cdp_cli.main import main

main()
