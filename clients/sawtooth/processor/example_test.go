package processor_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"os/signal"
	"syscall"

	"github.com/spoqchain/spoq/clients/sawtooth/processor"
)

func Example() {
	server, err := processor.New(processor.Config{Validator: "tcp://127.0.0.1:4004", Journal: "/var/lib/spoq/journal"})
	if err != nil {
		log.Fatal(err)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	if err := server.Run(ctx); err != nil {
		log.Print(err)
	}
}

func ExampleNew() {
	_, err := processor.New(processor.Config{Validator: "127.0.0.1:4004"})
	fmt.Println(err)
	// Output: "127.0.0.1:4004" is not a validator endpoint: write it as tcp://HOST:PORT, such as tcp://127.0.0.1:4004
}
