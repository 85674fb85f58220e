package cli

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"github.com/spoqchain/spoq/cmd/internal/epcis"
	"github.com/spoqchain/spoq/cmd/internal/verdicttext"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/wallet"
)

func init() { register(exportCommand) }

func exportCommand(a *app) *cobra.Command {
	var list listFile
	var out string
	var public, acrossGaps bool
	command := &cobra.Command{
		Use:     "export (ASSET | LABEL | IMAGE | --file LIST) [-o FILE]",
		GroupID: groupChecking,
		Short:   "Write products' visible history as EPCIS 2.0",
		Long: `Write the history of products as a GS1 EPCIS 2.0 document in JSON-LD. Each product
is verified first, and one whose record is not confirmed stops the export. An event
has the same eventID in every export, so importing it again doubles nothing.

The document holds no label and no key. It does hold the private actions that this
wallet can read, unless you give --public.`,
		Example: "  spoq export lot-7 -o lot-7.jsonld\n  spoq export --file delivery.csv --public",
		Args: func(_ *cobra.Command, args []string) error {
			if (len(args) == 0) == (list.path == "") {
				return errors.New("give either an asset, a label or --file")
			}
			return nil
		},
	}
	command.RunE = a.run(func(ctx context.Context, args []string) error {
		passphrase := sync.OnceValues(a.walletOptions().Passphrase)
		askOnce := func(o *wallet.Options) { o.Passphrase = passphrase }
		w, err := a.openWallet(askOnce)
		if err != nil {
			return err
		}
		defer w.Close()
		scans, err := a.exported(ctx, w, list, args)
		if err != nil {
			return err
		}
		if public {
			if w, err = a.openWallet(askOnce, labelOnly); err != nil {
				return err
			}
			defer w.Close()
		}
		document := epcis.New(time.Now())
		document.AcrossGaps = acrossGaps
		err = verifyEach(ctx, w, scans, origin.Options{}, func(p *scan, report *origin.Report) error {
			err := document.Add(p.label, report)
			if where := p.String(); err != nil && where != "" {
				return fmt.Errorf("%s: %w", where, err)
			}
			return err
		})
		if err != nil {
			return err
		}
		a.warnOfGaps(document)
		if out == "" {
			return document.Write(verdicttext.JSON(a.stdout))
		}
		if err := writeStream(out, document.Write); err != nil {
			return err
		}
		return a.print(struct {
			fileResult
			Products int `json:"products"`
		}{fileResult{out}, document.Len()}, "Wrote the history of "+count(document.Len(), "product")+" to "+out+".")
	})
	list.addFlags(command, "file", labelListUsage)
	command.Flags().StringVarP(&out, "out", "o", "", "the `file` to write (default standard output)")
	command.Flags().BoolVar(&public, "public", false, "leave out all that the products' labels do not open")
	command.Flags().BoolVar(&acrossGaps, "across-gaps", false, "go on past entries that cannot be read, though later events may get other IDs")
	return command
}

func (a *app) warnOfGaps(document *epcis.Document) {
	if document.Gaps() == 0 {
		return
	}
	effect := "the events from there on are left out: list its store too with `spoq init --update --store`, or give --across-gaps"
	if document.AcrossGaps {
		effect = "the events after it may have other IDs than in an export that reads it"
	}
	a.warn("an entry in the history of " + count(document.Gaps(), "product") + " could not be read, so " + effect)
}

// exported returns the products that the call names.
func (a *app) exported(ctx context.Context, w *wallet.Wallet, list listFile, args []string) ([]*scan, error) {
	if len(args) == 0 {
		scans, _, err := a.readScans(list)
		for _, p := range scans {
			if p.Verdict == unreadable {
				return nil, badUsage("%s: %v: %s", list.path, p, p.Reason)
			}
		}
		return scans, err
	}
	// An asset's name comes before a file's, since a folder of labels often has it too.
	if name := args[0]; len(args) == 1 && name != "-" && !strings.Contains(strings.ToLower(name), "spoq:") {
		if _, err := w.Resolve(ctx, name); err == nil || !isPicture(name) {
			return heldScans(ctx, w, name)
		}
	}
	label, err := a.readLabel(args)
	return []*scan{{label: label}}, err
}
