from backlightctl.cli import main

main()
