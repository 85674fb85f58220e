package fingerprint_test

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"log"

	"github.com/spoqchain/spoq/fingerprint"
)

const weightType fingerprint.Type = "example.com.weight"

// enrollWeight is the producer's side: it records a weight in milligrams.
func enrollWeight(milligrams uint32) fingerprint.Fingerprint {
	return fingerprint.Fingerprint{Type: weightType, Data: binary.BigEndian.AppendUint32(nil, milligrams)}
}

// scale is the verifier's side: it holds what the object at hand weighs.
type scale struct{ milligrams uint32 }

func (scale) Type() fingerprint.Type { return weightType }

func (scale) ResistsCloning() bool { return false }

func (s scale) Check(_ context.Context, data []byte, _ fingerprint.Product) error {
	// Neither of these says anything about the object, so neither is a mismatch.
	if len(data) != 4 {
		return errors.New("the recorded weight is malformed")
	}
	if s.milligrams == 0 {
		return errors.New("the scale is empty: put the product on it")
	}
	want := binary.BigEndian.Uint32(data)
	if max(s.milligrams, want)-min(s.milligrams, want) > 5 {
		return fmt.Errorf("%w: it weighs %d mg, not %d", fingerprint.ErrMismatch, s.milligrams, want)
	}
	return nil
}

// An importer's own type recognises a gold coin by its weight.
func Example() {
	// The text goes into the fingerprint column of the producer's CSV file.
	text := enrollWeight(31103).String()
	fmt.Println(text)

	recorded, err := fingerprint.Parse(text)
	if err != nil {
		log.Fatal(err)
	}
	for _, checker := range []fingerprint.Checker{scale{31101}, scale{28350}, scale{}} {
		switch err := checker.Check(context.Background(), recorded.Data, fingerprint.Product{}); {
		case err == nil:
			fmt.Println("passed")
		case errors.Is(err, fingerprint.ErrMismatch):
			fmt.Println("failed:", err)
		default:
			fmt.Println("not finished:", err)
		}
	}
	// Output:
	// example.com.weight:AAB5fw
	// passed
	// failed: the object does not match its record: it weighs 28350 mg, not 31103
	// not finished: the scale is empty: put the product on it
}
