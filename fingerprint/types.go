package fingerprint

// The types that come with spoq.
const (
	Groth16PUF Type = "puf-groth16"
	SchnorrPUF Type = "puf-schnorr"
	Optical    Type = "optical"
	TagUID     Type = "nfc-uid"
	Barcode    Type = "gs1"
	HaLo       Type = "halo"
)

// Needs says what hardware and step a person needs to check this type.
func (t Type) Needs() string {
	switch t {
	case Groth16PUF, SchnorrPUF, TagUID, HaLo:
		return "an NFC reader: hold the product's tag to it"
	case Optical:
		return "a camera: take a sharp, close picture of the product's speck pattern"
	case Barcode:
		return "a barcode scanner: scan the product's GS1 code"
	}
	return "software that knows the fingerprint type " + string(t)
}
