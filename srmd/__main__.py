from srmd._cli import start

start()
