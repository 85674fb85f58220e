package storeserver_test

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"os/exec"
	"sync"
	"testing"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/store/storeserver"
	"github.com/spoqchain/spoq/internal/testrig/storetest"
)

func TestAcknowledgedWriteSurvivesKill(t *testing.T) {
	const dirVariable = "SPOQ_TEST_STORE"
	if dir := os.Getenv(dirVariable); dir != "" { // this is the process to be killed
		fmt.Println(storetest.Serve(t, dir, nil, storeserver.Config{Rules: access.Rules{Writers: []entries.PublicKey{writer.Public()}}}).URL)
		_, err := io.Copy(io.Discard, os.Stdin)
		must(t, err)
		return
	}
	dir := t.TempDir()
	var acknowledged []access.Object
	for round := 1; round <= 3; round++ {
		server := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
		server.Env = append(os.Environ(), dirVariable+"="+dir)
		stdin, err := server.StdinPipe()
		must(t, err)
		defer stdin.Close()
		stdout, err := server.StdoutPipe()
		must(t, err)
		must(t, server.Start())
		url, _, err := bufio.NewReader(stdout).ReadLine()
		must(t, err)
		client := connect(t, string(url))

		// One writer kills the server on an acknowledgement, amid the others' writes.
		var mu sync.Mutex
		var group sync.WaitGroup
		for range 4 {
			group.Go(func() {
				for {
					object, _, _ := storetest.Action(t, "", nil)
					if client.Put(t.Context(), object) != nil {
						return
					}
					mu.Lock()
					if acknowledged = append(acknowledged, object); len(acknowledged) >= 20*round {
						_ = server.Process.Kill() // another writer may have been first
					}
					mu.Unlock()
				}
			})
		}
		group.Wait()
		if len(acknowledged) < 20*round || server.Wait() == nil {
			t.Fatalf("the writes ended after %d, and not by the kill", len(acknowledged))
		}
	}
	client := connect(t, storetest.Serve(t, dir, nil, storeserver.Config{}).URL)
	for i, o := range acknowledged {
		if _, err := client.Get(t.Context(), access.Request{Locator: o.Sealed.Locator(), Token: *o.Policy.Token}); err != nil {
			t.Errorf("write %d: %v", i, err)
		}
	}
}
