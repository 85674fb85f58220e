package optical_test

import (
	"context"
	"fmt"
	"log"

	"github.com/spoqchain/spoq/fingerprint"
	"github.com/spoqchain/spoq/fingerprint/optical"
	"github.com/spoqchain/spoq/internal/specktest"
)

func Example() {
	// Generated pictures stand in for what image.Decode returns.
	atFactory, inShop, ofAnother := specktest.First(6), specktest.Later(6, 0), specktest.Later(12, 0)

	enrolled, err := optical.Enroll(atFactory)
	if err != nil {
		log.Fatal(err)
	}
	ctx := context.Background()
	fmt.Println(optical.NewChecker(inShop).Check(ctx, enrolled.Data, fingerprint.Product{}))
	fmt.Println(optical.NewChecker(ofAnother).Check(ctx, enrolled.Data, fingerprint.Product{}))
	// Output:
	// <nil>
	// the object does not match its record: its speck pattern is not the enrolled one
}
