package ipfs_test

import (
	"fmt"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/clients/ipfs"
)

// Any IPFS tool can fetch or pin an entry by the CID of its locator.
func ExampleCID() {
	fmt.Println(ipfs.CID(access.Sealed("hello world").Locator()))
	// Output: bafkreifzjut3te2nhyekklss27nh3k72ysco7y32koao5eei66wof36n5e
}
