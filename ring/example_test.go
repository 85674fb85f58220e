package ring_test

import (
	"fmt"
	"log"

	"github.com/spoqchain/spoq/ring"
)

func Example() {
	alice, bob, carol := ring.GenerateKey(), ring.GenerateKey(), ring.GenerateKey()
	members, err := ring.New([]ring.PublicKey{alice.Public(), bob.Public(), carol.Public()})
	if err != nil {
		log.Fatal(err)
	}

	seen := map[[32]byte]bool{}
	vote := func(key *ring.PrivateKey, poll, choice string) {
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

func ExampleRing_VerifyBatch() {
	key := ring.GenerateKey()
	members, err := ring.New([]ring.PublicKey{key.Public(), ring.GenerateKey().Public()})
	if err != nil {
		log.Fatal(err)
	}
	batch := make([]ring.Signed, 4)
	for i := range batch {
		scope, message := fmt.Appendf(nil, "slot %d", i), []byte("shipped")
		signature, err := members.Sign(key, scope, message)
		if err != nil {
			log.Fatal(err)
		}
		batch[i] = ring.Signed{Scope: scope, Message: message, Signature: signature}
	}
	tags, err := members.VerifyBatch(batch)
	fmt.Println(len(tags), err)

	batch[2].Message = []byte("stolen")
	_, err = members.VerifyBatch(batch)
	fmt.Println(err)
	// Output:
	// 4 <nil>
	// ring: invalid signature in the batch at index [2]
}
