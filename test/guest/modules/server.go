// An HTTP server with its client, a recursion deep enough to make a goroutine's stack move, and a loop that only a
// signal can preempt.
package main

import (
	"fmt"
	"io"
	"net"
	"net/http"
)

//go:noinline
func depth(n int) int {
	if n == 0 {
		return 0
	}
	return depth(n-1) + 1
}

//go:noinline
func greet(writer http.ResponseWriter, request *http.Request) {
	fmt.Fprintln(writer, request.URL.Path, depth(999))
}

//go:noinline
func leaf(n int) int {
	return n + 1
}

func spin(done chan int) {
	n := 0
	for n < 60000 {
		n = leaf(n)
	}
	done <- n
}

func main() {
	done := make(chan int)
	go spin(done)
	go spin(done)
	fmt.Println(<-done, <-done)

	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		panic(err)
	}
	go http.Serve(listener, http.HandlerFunc(greet))
	for i := 0; i < 3; i++ {
		response, err := http.Get(fmt.Sprintf("http://%s/%d", listener.Addr(), i))
		if err != nil {
			panic(err)
		}
		body, _ := io.ReadAll(response.Body)
		fmt.Print(string(body))
	}
}
