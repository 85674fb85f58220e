package verdicttext

import (
	"github.com/spoqchain/spoq/fingerprint"
	"github.com/spoqchain/spoq/origin"
)

func (w Words) object(r *origin.Report) string {
	copyable := w.say("The record was checked and the object was not: a label can be copied onto another object.")
	switch {
	case r.Product == nil:
		return ""
	case r.Physical == origin.CheckFailed:
		return w.say("The object was checked and does not match the record.") + w.checkUsed(r)
	case r.Physical == origin.CheckPassed && r.Fingerprint.ResistsCloning:
		return w.say("The object was checked too, in a way that a copy would fail.") + w.checkUsed(r)
	case r.Physical == origin.CheckPassed:
		return copyable + " " + w.say("Its markings match the record, but a copy of them would too.") + w.checkUsed(r)
	case r.Fingerprint != nil && r.Fingerprint.Needs != "": // the built page says that itself
		return copyable + " To check the object you need " + Text(r.Fingerprint.Needs) + "."
	}
	return copyable
}

// checkUsed returns a further sentence that names the physical check that ran.
func (w Words) checkUsed(r *origin.Report) string {
	if r.Fingerprint == nil {
		return ""
	}
	sentence, known := map[fingerprint.Type]string{
		fingerprint.Groth16PUF: w.say("The check was of the chip in its tag (%s).", "PUF, "+w.say("%s proof", "Groth16")),
		fingerprint.SchnorrPUF: w.say("The check was of the chip in its tag (%s).", "PUF, "+w.say("%s proof", "Schnorr")),
		fingerprint.HaLo:       w.say("The check was of the chip in its tag (%s).", "HaLo"),
		fingerprint.TagUID:     w.say("The check was of its tag's serial number (UID)."),
		fingerprint.Optical:    "The check was of its speck pattern.",
		fingerprint.Barcode:    "The check was of its GS1 barcode.",
	}[r.Fingerprint.Type]
	if !known {
		sentence = "The check was of the type " + Text(string(r.Fingerprint.Type)) + "."
	}
	return " " + sentence
}
