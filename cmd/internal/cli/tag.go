package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/spoqchain/spoq/clients/nfc"
	"github.com/spoqchain/spoq/fingerprint"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/wallet"
	"github.com/spoqchain/spoq/zk"
)

func init() { register(tagCommand) }

func tagCommand(a *app) *cobra.Command {
	return group(&cobra.Command{
		Use:     "tag",
		GroupID: groupGoods,
		Short:   "Enrol, write and read NFC tags",
		Example: "  spoq tag enroll --reader ACR122\n  spoq tag write spoq:... --reader ACR122",
	}, tagEnrollCommand(a), tagWriteCommand(a), tagReadCommand(a), tagReadersCommand(a))
}

// An enrolment is one run of "tag enroll".
type enrolment struct {
	*app
	tagFlags
	scheme string
	resume bool
}

func tagEnrollCommand(a *app) *cobra.Command {
	e := &enrolment{app: a}
	command := &cobra.Command{
		Use:   "enroll (--sram FILE --state TAG | --reader NAME)",
		Short: "Enrol a PUF tag, and print its fingerprint",
		Long: `Enrol a PUF tag, and print the fingerprint to publish with its product.

With --sram the tag is emulated: FILE is one raw readout of a chip's memory at
power-up, as secret as a private key, and TAG gets all that a real tag would store.
A chip is enrolled once. Groth16 tags share the setup that this wallet keeps.`,
		Example: `  spoq tag enroll --sram readout.bin --state watch.tag
  spoq publish --product 'Field watch' --fingerprint "$(spoq tag enroll --reader ACR122)" --out watch`,
		Args: arguments(),
		RunE: a.run(func(ctx context.Context, _ []string) error {
			f, err := e.enroll(ctx)
			if err != nil {
				return err
			}
			return a.printFingerprint(f)
		}),
	}
	e.addReader(command)
	e.addEmulator(command, "state")
	command.MarkFlagsOneRequired("sram", "reader")
	command.Flags().StringVar(&e.scheme, "scheme", "groth16", "the tag's `proof`: groth16, or schnorr for a small tag")
	command.Flags().BoolVar(&e.resume, "resume", false, "print the fingerprint of a tag that this wallet has enrolled before")
	return command
}

func (e *enrolment) enroll(ctx context.Context) (none fingerprint.Fingerprint, err error) {
	if e.scheme != "groth16" && e.scheme != "schnorr" {
		return none, badUsage("--scheme is groth16 or schnorr, not %q", e.scheme)
	}
	if e.emulated() && !e.resume {
		return e.enrollEmulated()
	}
	var tag nfc.Tag
	if e.emulated() {
		if tag, err = e.openEmulator(); err != nil {
			return none, err
		}
	} else {
		reader, err := e.openReader(ctx)
		if err != nil {
			return none, err
		}
		defer reader.Close()
		tag = reader
	}
	setup, err := e.setup()
	if err != nil {
		return none, err
	}
	if e.resume {
		return nfc.Enrolled(ctx, tag, setup)
	}
	f, err := nfc.Enroll(ctx, tag, setup)
	if errors.Is(err, nfc.ErrEnrolled) {
		return none, fmt.Errorf("%w: take the next tag, or add --resume if its fingerprint was lost", err)
	}
	return f, err
}

// enrollEmulated goes to package zk directly, which can say what is wrong with
// a readout where a tag has only a status.
func (e *enrolment) enrollEmulated() (none fingerprint.Fingerprint, err error) {
	if _, err := os.Lstat(e.state); err == nil {
		return none, badUsage("%s exists, and a tag is enrolled only once: name a new file for a new chip, or add --resume if its fingerprint was lost", e.state)
	}
	readout, err := e.readout()
	if err != nil {
		return none, err
	}
	setup, err := e.setup()
	if err != nil {
		return none, err
	}
	var prover *zk.Prover
	describe := zk.SchnorrFingerprint
	if setup == nil {
		prover, err = zk.EnrollSchnorr(readout)
	} else {
		prover, err = zk.EnrollGroth16(readout, setup)
		describe = setup.Fingerprint
	}
	if err != nil {
		return none, badUsage("%s: %w", e.sram, err)
	}
	return describe(prover.Commitment()), writeNew(e.state, prover.Bytes())
}

// setup returns the wallet's Groth16 setup, or nil for Schnorr.
func (e *enrolment) setup() (*zk.Setup, error) {
	if e.scheme == "schnorr" {
		return nil, nil
	}
	dir, err := e.walletDir()
	if err != nil {
		return nil, err
	}
	w, err := wallet.Open(dir, e.walletOptions())
	switch {
	case errors.Is(err, os.ErrNotExist) && e.emulated() && !e.resume:
		e.warn("there is no wallet in " + dir + ", so this tag gets a Groth16 setup of its own")
		return zk.NewSetup()
	case errors.Is(err, os.ErrNotExist):
		return nil, badUsage("there is no wallet in %s to keep the Groth16 setup: name the producer's with --home", dir)
	case err != nil:
		return nil, usageError{err}
	}
	defer w.Close()
	return w.Setup()
}

type labelResult struct {
	Label   string `json:"label"`
	Entries int    `json:"entries"`
}

func tagWriteCommand(a *app) *cobra.Command {
	var withEntry, lock bool
	var page string
	command := &cobra.Command{
		Use:   "write LABEL --reader NAME [--label-url URL] [--entry] [--lock]",
		Short: "Write a label to a tag",
		Long: `Write a label to an NFC Forum tag of type 2 or 4, in place of what it holds, and
read it back. LABEL is the text, a picture of its QR code, or - for standard input.

With --entry the tag also gets the product's sealed entry. A product that was
published on its own can then be verified while its store is out of reach.

A phone opens the tag only if it holds a link: give LABEL as one, or add --label-url.
Any phone can rewrite a PUF tag's label until it is locked, which cannot be undone.`,
		Example: "  spoq tag write spoq:... --reader ACR122",
		Args:    arguments("LABEL"),
	}
	var f tagFlags
	f.addReader(command)
	require(command, "reader")
	command.RunE = a.run(func(ctx context.Context, args []string) error {
		if link, _, ok := strings.Cut(codec.Unquote(args[0]), "#"); ok && !command.Flags().Changed("label-url") && checkLabelURL(link) == nil {
			page = link
		} else if err := checkLabelURL(page); err != nil {
			return usageError{err}
		}
		// The label may be slow to come, and pcscd should not be held meanwhile.
		label, err := a.readLabel(args)
		if err != nil {
			return err
		}
		content := nfc.Content{Label: label, Page: page}
		if withEntry {
			if err := a.addEntry(ctx, &content); err != nil {
				return err
			}
		}
		reader, err := f.openReader(ctx)
		if err != nil {
			return err
		}
		defer reader.Close()
		if err := nfc.Write(ctx, reader, content); err != nil {
			return err
		}
		if lock {
			if err := nfc.Lock(ctx, reader); err != nil {
				return fmt.Errorf("the label is written, and not locked: %w", err)
			}
		}
		return a.print(labelResult{label.URI(), len(content.Entries)})
	})
	command.Flags().StringVar(&page, "label-url", "", "the `URL` of the buyer's page, which a phone then opens from the tag")
	command.Flags().BoolVar(&lock, "lock", false, "make a PUF tag's label final")
	command.Flags().BoolVar(&withEntry, "entry", false, "also write the product's sealed entry")
	return command
}

func (a *app) addEntry(ctx context.Context, content *nfc.Content) error {
	w, err := a.openWallet()
	if err != nil {
		return err
	}
	defer w.Close()
	sealed, err := w.SealedEntry(ctx, content.Label)
	if err == nil {
		content.Entries = append(content.Entries, sealed)
	}
	return err
}

func tagReadCommand(a *app) *cobra.Command {
	command := &cobra.Command{
		Use:     "read --reader NAME",
		Short:   "Print the label on a tag",
		Example: "  spoq tag read --reader ACR122",
		Args:    arguments(),
	}
	command.RunE = a.withReader(command, func(ctx context.Context, tag nfc.Tag, _ []string) error {
		content, err := nfc.Read(ctx, tag)
		if err != nil {
			return err
		}
		return a.print(labelResult{content.Label.URI(), len(content.Entries)}, content.Label.URI())
	})
	return command
}

func tagReadersCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use:   "readers",
		Short: "List the NFC readers",
		Long: `List the NFC readers that pcscd knows. macOS and Windows have no pcscd, so spoq
cannot use readers there. If Linux does not list an ACR122U, its pn533_usb module
may hold the device: run "sudo modprobe -r pn533_usb" and restart pcscd.`,
		Example: "  spoq tag readers",
		Args:    arguments(),
		RunE: a.run(func(ctx context.Context, _ []string) error {
			ctx, cancel := context.WithTimeout(ctx, defaultTagTimeout)
			defer cancel()
			names, err := nfc.Readers(ctx)
			if err != nil {
				return err
			}
			if len(names) == 0 {
				a.say("%v", nfc.ErrNoReader)
			}
			return a.print(map[string][]string{"readers": append([]string{}, names...)}, names...)
		}),
	}
}
