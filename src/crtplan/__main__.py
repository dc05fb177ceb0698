from crtplan.cli import main

main()
