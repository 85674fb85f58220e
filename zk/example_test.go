package zk_test

import (
	"fmt"
	"log"
	"math/rand/v2"

	"github.com/spoqchain/spoq/zk"
)

// powerUp simulates reading a chip's memory: a pattern of its own, with some noise.
func powerUp(chip uint64) []byte {
	readout, pattern := make([]byte, 4096), rand.NewPCG(chip, 0)
	for i := range readout {
		readout[i] = byte(pattern.Uint64())
	}
	for range 500 {
		readout[rand.N(len(readout))] ^= 1 << rand.N(8)
	}
	return readout
}

func Example() {
	const chip, otherChip = 1, 2

	// The producer enrols the chip and signs the fingerprint.
	setup, err := zk.NewSetup()
	if err != nil {
		log.Fatal(err)
	}
	tag, err := zk.EnrollGroth16(powerUp(chip), setup)
	if err != nil {
		log.Fatal(err)
	}
	signed := setup.Fingerprint(tag.Commitment())

	// A verifier challenges the tag, which reads its memory again.
	var entryHash [32]byte
	challenge := zk.NewChallenge(entryHash)
	proof, err := tag.Prove(powerUp(chip), challenge)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("genuine:", zk.Verify(signed, challenge, proof))
	fmt.Println("replayed:", zk.Verify(signed, zk.NewChallenge(entryHash), proof))

	_, err = tag.Prove(powerUp(otherChip), challenge)
	fmt.Println("cloned:", err)
	// Output:
	// genuine: <nil>
	// replayed: the object does not match its record: the tag's proof is not valid
	// cloned: the readout is not from the enrolled chip
}
