package lsag_test

import (
	"fmt"
	"log"

	"github.com/spoqchain/spoq/ring/lsag"
)

func Example() {
	alice, bob, carol := lsag.GenerateKey(), lsag.GenerateKey(), lsag.GenerateKey()
	members, err := lsag.New([]lsag.PublicKey{alice.Public(), bob.Public(), carol.Public()})
	if err != nil {
		log.Fatal(err)
	}

	seen := map[[32]byte]bool{}
	vote := func(key *lsag.PrivateKey, poll, choice string) {
		signature, err := members.Sign(key, []byte(poll), []byte(choice))
		if err != nil {
			log.Fatal(err)
		}
		// The verifier learns the tag, and not who signed.
		tag, err := members.Verify([]byte(poll), []byte(choice), signature)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%s: %s, repeat voter: %t\n", poll, choice, seen[tag])
		seen[tag] = true
	}
	vote(alice, "poll 1", "yes")
	vote(bob, "poll 1", "yes")
	vote(alice, "poll 1", "no")
	vote(alice, "poll 2", "no")
	// Output:
	// poll 1: yes, repeat voter: false
	// poll 1: yes, repeat voter: false
	// poll 1: no, repeat voter: true
	// poll 2: no, repeat voter: false
}
