# fib(10) makes 177 calls. docs/programs.md counts them with Python's own probes.
import threading


def fib(n):
    return n if n < 2 else fib(n - 1) + fib(n - 2)


thread = threading.Thread(target=lambda: print(fib(10)))
thread.start()
thread.join()
