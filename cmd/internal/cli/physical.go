package cli

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/spoqchain/spoq/clients/nfc"
	"github.com/spoqchain/spoq/fingerprint"
	"github.com/spoqchain/spoq/fingerprint/barcode"
	"github.com/spoqchain/spoq/fingerprint/optical"
	"github.com/spoqchain/spoq/origin"
)

// An object is the thing in hand, as the flags of "verify" describe it.
type object struct {
	*app
	command          *cobra.Command
	options          *origin.Options
	tag              tagFlags
	pattern, barcode string
}

// withObject gives "verify" its physical checks. Call it once the command has
// its RunE, which then finds the checkers in options, and as its argument the
// label on the tag if the user gave none.
func (a *app) withObject(command *cobra.Command, options *origin.Options) {
	o := &object{app: a, command: command, options: options}
	o.tag.addReader(command)
	o.tag.addEmulator(command, "emulate-tag")
	command.Flags().StringVar(&o.pattern, "pattern", "", "a PNG, JPEG or WebP `picture` of the product's speck pattern")
	command.Flags().StringVar(&o.barcode, "barcode", "", "the scanned `text` of the product's GS1 barcode")
	command.MarkFlagsMutuallyExclusive("reader", "file")
	command.MarkFlagsMutuallyExclusive("reader", "asset")
	command.Long += `

A label can be copied. To check the object too, add the flag for the fingerprint
that its producer recorded: --reader or --emulate-tag for a tag, --pattern or
--barcode. Only a PUF tag or a HaLo chip resists cloning. With --reader and no label,
the label is read from the tag.`
	command.Example += `
  spoq verify spoq:... --reader ACR122
  spoq verify spoq:... --emulate-tag watch.tag --sram readout.bin
  spoq verify spoq:... --pattern specks.jpg`

	accept, verify := command.Args, command.RunE
	command.Args = func(command *cobra.Command, args []string) error {
		if len(args) == 0 && o.tag.onReader() {
			return nil
		}
		return accept(command, args)
	}
	command.RunE = a.run(func(ctx context.Context, args []string) error {
		return o.present(ctx, args, func(args []string) error { return verify(command, args) })
	})
}

// present calls verify while the object is at hand.
func (o *object) present(ctx context.Context, args []string, verify func(args []string) error) error {
	if err := o.addMarkings(); err != nil {
		return err
	}
	switch {
	case o.tag.emulated():
		tag, err := o.tag.openEmulator()
		if err != nil {
			return err
		}
		// An emulated tag has no UID to check.
		for _, checker := range nfc.Checkers(tag) {
			if checker.Type() != fingerprint.TagUID {
				o.add(checker)
			}
		}
	case o.tag.onReader():
		var tag nfc.Tag
		reader, err := o.tag.openReader(ctx)
		if _, usage := errors.AsType[usageError](err); usage {
			return err
		} else if err != nil {
			tag = absentTag{err}
		} else {
			defer reader.Close()
			tag = reader
		}
		o.add(nfc.Checkers(tag)...)
		if len(args) == 0 {
			content, err := nfc.Read(ctx, tag)
			if err != nil {
				return o.noLabel(err)
			}
			args, o.options.Carried = []string{content.Label.URI()}, content
		}
	}
	return verify(args)
}

func (o *object) add(checkers ...fingerprint.Checker) {
	o.options.Checkers = append(o.options.Checkers, checkers...)
}

func (o *object) addMarkings() error {
	if o.command.Flags().Changed("pattern") {
		picture, err := readPattern(o.pattern)
		if err != nil {
			return err
		}
		o.add(optical.NewChecker(picture))
	}
	if o.command.Flags().Changed("barcode") {
		if _, err := barcode.Enroll(o.barcode); err != nil { // which also names a scanner's slip
			return badUsage("--barcode: %w", err)
		}
		o.add(barcode.NewChecker(o.barcode))
	}
	return nil
}

// An absentTag stands for a reader that cannot be reached. That says nothing
// against the product, so it must end in "unknown" and not in exit status 1.
type absentTag struct{ err error }

func (t absentTag) Transmit(context.Context, []byte) ([]byte, error) { return nil, t.err }

// noLabel ends a verification for which the tag gave no label.
func (o *object) noLabel(err error) error {
	if errors.Is(err, nfc.ErrNoLabel) {
		return badUsage("%w: give the printed label as an argument", err)
	}
	report := origin.Report{
		Verdict: origin.Unknown, Reason: "the label could not be read from the tag: " + err.Error(),
		Physical: origin.NotChecked, Ownership: origin.NotChecked,
		Flags: []origin.Flag{}, Trail: []origin.Link{}, Actions: []origin.Action{},
	}
	o.status = verdictStatus[report.Verdict]
	return o.print(report, "UNKNOWN: Could not be checked", "Reason: "+report.Reason)
}

// checkFlags names the flag that checks each type of fingerprint.
var checkFlags = map[fingerprint.Type]string{
	fingerprint.Groth16PUF: "--reader NAME",
	fingerprint.SchnorrPUF: "--reader NAME",
	fingerprint.TagUID:     "--reader NAME",
	fingerprint.HaLo:       "--reader NAME",
	fingerprint.Optical:    "--pattern PICTURE",
	fingerprint.Barcode:    "--barcode TEXT",
}

// adviseOnObject tells how to check an object that was left unchecked. It warns
// if the user asked for a check, and might so believe that one ran.
func (a *app) adviseOnObject(report *origin.Report, options origin.Options) {
	if report.Physical != origin.NotChecked || report.Verdict != origin.Verified && report.Verdict != origin.Flagged {
		return
	}
	advice := "the producer recorded no fingerprint"
	var flag string
	if f := report.Fingerprint; f != nil {
		advice = fmt.Sprintf("its fingerprint has the type %s, which this spoq cannot check", f.Type)
		if flag = checkFlags[f.Type]; flag != "" {
			advice = fmt.Sprintf("its fingerprint has the type %s, which needs %s", f.Type, flag)
		}
	}
	if len(options.Checkers) > 0 {
		a.warn("the object was not checked: " + advice)
	} else if flag != "" && !a.json {
		a.say("To check the object, add %s.", flag)
	}
}
