package demo

import (
	"context"

	"github.com/spoqchain/spoq/clients/nfc"
	"github.com/spoqchain/spoq/internal/physical/sramsim"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/wallet"
)

// clone runs the electronic PUF as a reader would. Only the chips' memories
// are simulated.
func (p *play) clone(ctx context.Context) error {
	const caddy = "HT-GIFT-1"
	p.title("A clone")
	setup, err := p.producer.Setup()
	if err != nil {
		return err
	}
	genuine := nfc.NewEmulator(nil, sramsim.NewChip(1).Readout)
	enrolled, err := nfc.Enroll(ctx, genuine, setup)
	if err != nil {
		return err
	}
	product := wallet.Product{Name: "Silver tea caddy", Serial: caddy, Fingerprint: &enrolled}
	if _, err := p.producer.PublishProduct(ctx, product, wallet.PublishOptions{Labels: p.keepLabels}); err != nil {
		return err
	}
	tap := func(scene string, tag nfc.Tag, want origin.Verdict) (*origin.Report, error) {
		return p.verify(ctx, scene, p.labels[caddy], origin.Options{Checkers: nfc.Checkers(tag)}, want)
	}

	report, err := tap("tagged", genuine, origin.Verified)
	if err != nil {
		return err
	}
	p.say("A photocopied label would verify, so %s puts a tag into a silver caddy. Its", brand)
	p.say("(simulated) chip derives a secret from its memory's noise, and proves that it knows it.")
	p.say("    VERIFIED: the physical check %s (%s)", report.Physical, report.Fingerprint.Type)

	if report, err = tap("clone", nfc.NewEmulator(genuine.Prover(), sramsim.NewChip(2).Readout), origin.Failed); err != nil {
		return err
	}
	p.say("A forger copies the label, and every byte that the tag stores, onto another chip.")
	p.say("    FAILED: %s", report.Reason)
	return nil
}
