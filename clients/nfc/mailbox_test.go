package nfc

import (
	"bytes"
	"context"
	"encoding/binary"
	"reflect"
	"slices"
	"testing"

	"github.com/spoqchain/spoq/fingerprint"
	"github.com/spoqchain/spoq/internal/physical/mailbox"
	"github.com/spoqchain/spoq/internal/physical/sramsim"
	"github.com/spoqchain/spoq/internal/testrig/fuzztest"
	"github.com/spoqchain/spoq/internal/testrig/virtualcard"
)

func post(tag Tag, records ...ndefRecord) error {
	m, err := openType4(context.Background(), tag)
	if err != nil {
		return err
	}
	return m.store(context.Background(), encodeNDEF(records...))
}

func shown(tag Tag) []ndefRecord {
	return must(parseNDEF(must(must(openType4(context.Background(), tag)).load(context.Background()))))
}

// byPhone checks a tag through its mailbox, and lets edit change what the phone reads.
func byPhone(tag Tag, f fingerprint.Fingerprint, edit func([]byte) []byte) error {
	return mailbox.Checker{Kind: f.Type, Ask: func(_ context.Context, challenge []byte) ([]byte, error) {
		if err := post(tag, ndefRecord{ndefMedia, mailbox.ChallengeType, challenge}); err != nil {
			return nil, err
		}
		records := shown(tag)
		return edit(records[len(records)-1].Payload), nil
	}}.Check(context.Background(), f.Data, product)
}

func TestTheMailboxProvesAsTheAPDUDoes(t *testing.T) {
	tag := blankTag(1)
	f := must(Enroll(t.Context(), tag, nil))
	var earlier []byte
	wantOutcome(t, "the chip", byPhone(tag, f, func(p []byte) []byte { earlier = p; return p }), "passed")
	wantOutcome(t, "by APDU afterwards", check(tag, f), "passed")
	wantOutcome(t, "a tag that was enrolled before it had a mailbox", byPhone(NewEmulator(tag.Prover(), sramsim.NewChip(1).Readout), f, slices.Clone), "passed")
	wantOutcome(t, "a clone", byPhone(NewEmulator(tag.Prover(), sramsim.NewChip(2).Readout), f, slices.Clone), "failed")
	wantOutcome(t, "a blank tag", byPhone(blankTag(1), f, slices.Clone), "unknown")
	wantOutcome(t, "an earlier answer", byPhone(tag, f, func([]byte) []byte { return earlier }), "unknown")
	wantOutcome(t, "an earlier proof", byPhone(tag, f, func(p []byte) []byte { return append(p[:33], earlier[33:]...) }), "failed")
	wantOutcome(t, "a later version", byPhone(tag, f, func(p []byte) []byte { p[0]++; return p }), "unknown")
	wantOutcome(t, "cut short", byPhone(tag, f, func(p []byte) []byte { return p[:len(p)-2] }), "unknown")
}

// These are the bytes in docs/spec/nfc.md.
func TestTheMailboxsBytes(t *testing.T) {
	tag, challenge := blankTag(1), slices.Concat(bytes.Repeat([]byte{0xaa}, 32), bytes.Repeat([]byte{0xbb}, 32))
	written := slices.Concat(unhex("D2 1E 40"), []byte("application/vnd.spoq.challenge"), challenge)
	for _, step := range [][2][]byte{
		{unhex("00 A4 04 00 07 D2 76 00 00 85 01 01 00"), unhex("90 00")},
		{unhex("00 B0 00 00 02"), unhex("69 85")},
		{unhex("00 A4 00 0C 02 E1 05"), unhex("6A 82")},
		{unhex("00 A4 00 0C 02 E1 03"), unhex("90 00")},
		{unhex("00 B0 00 00 0F"), unhex("00 0F 20 00 F6 00 F6 04 06 E1 04 10 00 00 00 90 00")},
		{unhex("00 D6 00 00 01 00"), unhex("69 85")},
		{unhex("00 A4 00 0C 02 E1 04"), unhex("90 00")},
		{unhex("00 B0 00 00 22"), slices.Concat(unhex("00 20 D2 1C 01"), []byte("application/vnd.spoq.mailbox"), unhex("01 90 00"))},
		{unhex("00 B0 10 00 01"), unhex("67 00")},
		{unhex("00 D6 0F FF 02 00 00"), unhex("67 00")},
		{unhex("00 D6 00 00 02 0F 00"), unhex("6A 84")},
		{unhex("00 D6 00 00 03 00 01 D2"), unhex("6A 80")},
		{unhex("00 CA 00 00 00"), unhex("6D 00")},
		{append(unhex("00 D6 00 00 63 00 61"), written...), unhex("90 00")},
		{unhex("00 B0 00 21 23"), slices.Concat(unhex("01"), challenge[32:], unhex("69 85 90 00"))},
	} {
		if got := must(tag.Transmit(t.Context(), step[0])); !bytes.Equal(got, step[1]) {
			t.Errorf("% X gives % X, want % X", step[0], got, step[1])
		}
	}
	wantError(t, post(tag, ndefRecord{ndefMedia, mailbox.ChallengeType, challenge[1:]}), "6A80")
}

func TestAMailboxKeepsItsLabel(t *testing.T) {
	tag, content := blankTag(1), withEntry(300)
	f := must(Enroll(t.Context(), tag, nil))
	wantError(t, Lock(t.Context(), tag), "holds no label")
	linked := content
	linked.Page = "https://check.example/"
	fuzztest.Check(Write(t.Context(), tag, linked))
	if first := shown(tag)[0]; first.Payload[0] != 4 || first.Text() != linked.Page+"#"+content.Label.URI() {
		t.Errorf("an iPhone would not open %q", first.Payload)
	}
	keeps := func(when string) {
		t.Helper()
		if got, err := Read(t.Context(), tag); err != nil || !reflect.DeepEqual(got, content) {
			t.Fatalf("%s, the tag has %+v: %v", when, got, err)
		}
	}
	for n := 0; post(leaving(tag, n), ndefRecord{ndefMedia, mailbox.ChallengeType, make([]byte, 64)}) != nil; n++ {
		keeps("after half a challenge")
	}
	keeps("after a challenge")
	wantError(t, Write(t.Context(), tag, withEntry(3600)), "use a larger tag")
	fuzztest.Check(Lock(t.Context(), tag))
	wantError(t, Write(t.Context(), tag, withEntry(1)), "locked")
	wantOutcome(t, "a locked tag", byPhone(tag, f, slices.Clone), "passed")
	keeps("once locked")
	wantError(t, Lock(t.Context(), virtualcard.NewType4(someUID, 500)), "only a PUF tag")
}

// Whatever a phone writes, a locked tag keeps its label and answers the next phone. Whatever
// a tag shows after the nonce, it is no proof.
func FuzzMailbox(f *testing.F) {
	enrolled := blankTag(1)
	enrolment, readout := must(Enroll(f.Context(), enrolled, nil)), sramsim.NewChip(1).Readout()
	var answer []byte
	fuzztest.Check(byPhone(enrolled, enrolment, func(p []byte) []byte { answer = p[33:]; return p }))
	for _, message := range [][]byte{encodeNDEF(ndefRecord{ndefMedia, mailbox.ChallengeType, make([]byte, 64)}), encodeNDEF(uriRecord("https://a.example"), ndefRecord{ndefMedia, mailbox.Type, nil})} {
		f.Add(uint16(0), append(binary.BigEndian.AppendUint16(nil, uint16(len(message))), message...), answer)
	}
	f.Fuzz(func(t *testing.T, at uint16, written, answer []byte) {
		tag := NewEmulator(enrolled.Prover(), func() []byte { return readout })
		fuzztest.Check(Write(t.Context(), tag, withEntry(3)))
		fuzztest.Check(Lock(t.Context(), tag))
		fuzztest.Refused(t, must(openType4(t.Context(), tag)).(*type4).write(t.Context(), int(at), written))
		if got, err := Read(t.Context(), tag); err != nil || !reflect.DeepEqual(got, withEntry(3)) {
			t.Fatalf("the tag has %+v: %v", got, err)
		}
		fuzztest.Check(byPhone(tag, enrolment, slices.Clone))
		if !fuzztest.Refused(t, byPhone(tag, enrolment, func(p []byte) []byte { return append(p[:33], answer...) })) {
			t.Fatal("a fixed answer passes")
		}
	})
}
