from srmd._cli import main

main(prog_name="srmd")
