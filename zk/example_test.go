package zk_test

import (
	"fmt"
	"log"

	"github.com/spoqchain/spoq/internal/sram"
	"github.com/spoqchain/spoq/zk"
)

func Example() {
	chip, otherChip := sram.NewChip(1), sram.NewChip(2) // simulated memories

	// The producer enrols the chip and signs the fingerprint.
	setup, err := zk.NewSetup()
	if err != nil {
		log.Fatal(err)
	}
	tag, err := zk.EnrollGroth16(chip.Readout(), setup)
	if err != nil {
		log.Fatal(err)
	}
	signed := setup.Fingerprint(tag.Commitment())

	// A verifier challenges the tag, which reads its memory again.
	var entryHash [32]byte
	challenge := zk.NewChallenge(entryHash)
	proof, err := tag.Prove(chip.Readout(), challenge)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("genuine:", zk.Verify(signed, challenge, proof))
	fmt.Println("replayed:", zk.Verify(signed, zk.NewChallenge(entryHash), proof))

	_, err = tag.Prove(otherChip.Readout(), challenge)
	fmt.Println("cloned:", err)
	// Output:
	// genuine: <nil>
	// replayed: the object does not match its record: the tag's proof is not valid
	// cloned: the readout is not from the enrolled chip
}
