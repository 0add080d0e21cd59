// Four goroutines, each on a thread of its own, send numbers down a channel. A fifth spins, so that the collector has to
// stop it with a signal.
package main

import "runtime"

func main() {
	numbers := make(chan int, 16)
	go func() {
		for {
		}
	}()
	for i := 0; i < 4; i++ {
		go func() {
			runtime.LockOSThread()
			for n := 1; n <= 1000; n++ {
				numbers <- n
			}
		}()
	}
	sum := 0
	for i := 0; i < 4000; i++ {
		sum += <-numbers
	}
	runtime.GC()
	println(sum)
}
