package verdicttext

import (
	"cmp"

	"github.com/spoqchain/spoq/fingerprint"
	"github.com/spoqchain/spoq/origin"
)

var checkNames = map[fingerprint.Type]string{
	fingerprint.Groth16PUF: "the chip in its tag (PUF, Groth16 proof)",
	fingerprint.SchnorrPUF: "the chip in its tag (PUF, Schnorr proof)",
	fingerprint.TagUID:     "its tag's serial number (UID)",
	fingerprint.Optical:    "its speck pattern",
	fingerprint.Barcode:    "its GS1 barcode",
}

// checkUsed returns a further sentence that names the physical check that ran.
func checkUsed(r *origin.Report) string {
	if r.Fingerprint == nil {
		return ""
	}
	return " The check was of " + cmp.Or(checkNames[r.Fingerprint.Type], "the type "+Text(string(r.Fingerprint.Type))) + "."
}
