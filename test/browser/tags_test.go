package browser

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/chromedp/chromedp"

	"github.com/spoqchain/spoq/clients/nfc"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/fingerprint"
	"github.com/spoqchain/spoq/fingerprint/barcode"
	"github.com/spoqchain/spoq/internal/physical/mailbox"
	"github.com/spoqchain/spoq/internal/physical/sramsim"
	"github.com/spoqchain/spoq/internal/testrig/virtualcard"
	"github.com/spoqchain/spoq/zk"
)

const (
	checkTag = "Check the tag"
	passed   = "in a way that a copy would fail"
	cloned   = "This is not the recorded object"
	silent   = "The tag gave no answer"
)

func (w *world) tagged(name string, f fingerprint.Fingerprint) string {
	return w.publish(name, fmt.Sprintf("name,serial,fingerprint\nField watch,%s,%s\n", name, f))[name]
}

// pulled is a tag that leaves the field after some commands.
func pulled(tag nfc.Tag, commands int) nfc.Tag {
	return virtualcard.Func(func(c []byte) ([]byte, error) {
		if commands--; commands < 0 {
			return nil, errors.New("the tag was lost")
		}
		return tag.Transmit(context.Background(), c)
	})
}

// replaying is a tag that shows a message which a true tag once showed. With fresh, it
// puts each new challenge's nonce beside the old proof.
func replaying(message []byte, fresh bool) nfc.Tag {
	files := virtualcard.NewType4(nil, len(message))
	copy(files.File, message)
	return virtualcard.Func(func(c []byte) ([]byte, error) {
		answer, err := files.Transmit(context.Background(), c)
		if _, challenge, written := bytes.Cut(files.File, []byte(mailbox.ChallengeType)); written && files.File[1] != 0 {
			nonce := slices.Clone(challenge[32:64])
			if copy(files.File, message); fresh {
				copy(files.File[bytes.Index(message, []byte(mailbox.Type))+len(mailbox.Type)+1:], nonce)
			}
		}
		return answer, err
	})
}

func tags(w *world) {
	v, ctx := w.visitor(), w.Context()
	radio := v.withNFC()
	check := func(link string, tag nfc.Tag, headline string, words ...string) {
		w.Helper()
		radio.hold(tag)
		v.open(link)
		v.do(checkTag)
		v.sees(headline, words...)
		v.Expect(`scans == 1`)
	}
	var link string
	for name, setup := range map[string]*zk.Setup{"groth16": must(zk.NewSetup()), "schnorr": nil} {
		chip := nfc.NewEmulator(nil, sramsim.NewChip(1).Readout)
		link = w.tagged(name, must(nfc.Enroll(ctx, chip, setup)))
		label := must(entries.ParseLabel(link))
		if err := errors.Join(nfc.Write(ctx, chip, nfc.Content{Label: label, Page: w.page}), nfc.Lock(ctx, chip)); err != nil {
			w.Fatal(err)
		}
		radio.hold(chip)
		v.open(w.page)
		v.tap("Read an NFC tag")
		v.Await(genuine)
		v.idle()
		v.sees(genuine, "the object was not", "It has a chip")
		v.Keep("object")
		v.do(checkTag)
		v.sees(genuine, passed, "!"+checkTag)
		v.Keep("object-passed")
		var shown []byte
		if err := radio.session(ctx, func(send func(...byte) []byte) {
			for at := 0; at < 1000; at += 100 {
				shown = append(shown, send(0, 0xb0, byte(at>>8), byte(at), 100)...)
			}
		}); err != nil {
			w.Fatal(err)
		}

		check(link, nfc.NewEmulator(chip.Prover(), sramsim.NewChip(2).Readout), cloned)
		v.Keep("object-cloned")
		check(link, replaying(shown, true), cloned)
		check(link, replaying(shown, false), unchecked, silent, "!"+passed)

		counted := 0
		check(link, virtualcard.Func(func(c []byte) ([]byte, error) { counted++; return chip.Transmit(ctx, c) }), genuine, passed)
		for _, after := range []int{0, counted / 2, counted - 1} {
			radio.hold(pulled(chip, after))
			v.open(link)
			v.do(checkTag)
			v.sees(unchecked, silent, "!"+passed)
		}
		v.Keep("object-pulled")
		radio.hold(chip)
		v.do(checkTag)
		v.sees(genuine, passed, "!"+silent)
		if got, err := nfc.Read(ctx, chip); err != nil || got.Label != label {
			w.Errorf("the checks cost the tag its label: %v", err)
		}
	}

	// A tag without a mailbox is not written to, which would erase its label.
	plain := virtualcard.NewType4(nil, 500)
	if err := nfc.Write(ctx, plain, nfc.Content{Label: must(entries.ParseLabel(link))}); err != nil {
		w.Fatal(err)
	}
	if check(link, plain, unchecked, "A tag of an earlier make"); radio.writes > 0 {
		w.Error("the page wrote to a tag that has no mailbox")
	}
	_, claim := w.sellTagged("tagged", must(nfc.Enroll(ctx, nfc.NewEmulator(nil, sramsim.NewChip(4).Readout), nil)).String())
	check(claim, plain, unchecked, silent, take)
	radio.hold(nil)
	v.tap(checkTag)
	v.awaits("Hold the tag to the back of the phone")
	v.Keep("object-waiting")
	v.do("Cancel")

	uid := fingerprint.Fingerprint{Type: fingerprint.TagUID, Data: []byte{4, 0xa2, 0x24, 0x5a, 0x6b, 0x1c, 0x80}}
	check(w.tagged("uid", uid), plain, genuine, "but a copy of them would too")
	uid.Data[6]++
	check(w.tagged("other-uid", uid), plain, cloned)

	halo := virtualcard.NewHaLo()
	link = w.tagged("halo", must(nfc.HaLo(ctx, halo)))
	check(link, halo, genuine, passed, "HaLo")
	check(link, halo, genuine, passed)
	check(link, virtualcard.NewHaLo(), cloned)
	check(link, pulled(halo, 8), unchecked, silent)
	old := halo.Answer(append([]byte{0x11, 2}, make([]byte, 32)...))
	halo.Answer = func([]byte) []byte { return old }
	check(link, halo, cloned)
}

// An iPhone gives pages no NFC, but passes a HaLo chip's commands through WebAuthn.
func noNFC(w *world) {
	v, ctx := w.visitor(), w.Context()
	v.open(w.tagged("far", must(nfc.Enroll(ctx, nfc.NewEmulator(nil, sramsim.NewChip(3).Readout), nil))))
	v.sees(genuine, "the object was not", "because it gives pages no NFC", "!"+checkTag, "!Read an NFC tag")
	v.Keep("object-unable")
	v.open(w.tagged("barcode", must(barcode.Enroll("(01)09520123456788(21)A17"))))
	v.sees(genuine, "A phone cannot check this kind of object")

	halo := virtualcard.NewHaLo()
	link := w.tagged("relayed", must(nfc.HaLo(ctx, halo)))
	v.prepare(`if (isSecureContext && navigator.credentials) navigator.credentials.get = async ({ publicKey: { allowCredentials: [{ id }] } }) =>
		({ response: { signature: Uint8Array.from(atob(await relay({ Data: btoa(String.fromCharCode(...id)) })), c => c.charCodeAt(0)).buffer } })`)
	chips := make(chan *virtualcard.HaLo, 2)
	chips <- halo
	chips <- virtualcard.NewHaLo()
	v.Do(chromedp.ExposeFunc("relay", func(_ context.Context, command record) ([]byte, error) { return (<-chips).Answer(command.Data), nil }))
	v.open(link)
	v.do(checkTag)
	v.sees(genuine, passed)
	v.open(link)
	v.do(checkTag)
	v.sees(cloned)
}
