package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/spoqchain/spoq/cmd/internal/sheet"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/wallet"
)

func init() { register(publishCommand) }

type publishFlags struct {
	name, encoding string
	access         wallet.Access
	product        wallet.Product
	parts          []string
	fingerprint    *string
	dryRun         bool
	labels         labelFolder
}

func (f *publishFlags) check(args []string) error {
	f.product.Name, f.product.Serial = strings.TrimSpace(f.product.Name), strings.TrimSpace(f.product.Serial)
	switch {
	case f.dryRun && len(args) == 0:
		return errors.New("--dry-run needs a product list")
	case (len(args) == 0) != (f.product.Name != ""), !f.dryRun && (len(args) == 1) != (f.name != ""):
		return errors.New("give either a product list with --name, or --product")
	case !f.dryRun && f.labels.dir == "":
		return errors.New("--out is missing, the folder for the labels")
	}
	return checkLabelURL(f.labels.url)
}

func publishCommand(a *app) *cobra.Command {
	var f publishFlags
	command := &cobra.Command{
		Use:     "publish (FILE.csv --name NAME | --product NAME) --out DIR",
		GroupID: groupGoods,
		Short:   "Publish a product list as one batch, or a single product",
		Long: `Publish a product list as one batch, or a single product, and write DIR/labels.csv.

The list needs a "name" column. "serial", "gtin", "fingerprint", "batch" and "parts"
are optional, and other columns become the product's data. Running the same command
again finishes it or repeats its output, so --sheet and --png can be added later.`,
		Example: `  spoq publish products.csv --dry-run
  spoq publish products.csv --name lot-7 --out labels --sheet --label-url https://check.example/
  spoq publish --product 'Field watch' --serial W-1 --out watch --png`,
		Args: cobra.MaximumNArgs(1),
	}
	publish := a.withWallet(func(ctx context.Context, w *wallet.Wallet, args []string) error { return a.publish(ctx, w, args, f) })
	preview := a.run(func(ctx context.Context, args []string) error { return a.previewList(ctx, args[0], f.encoding) })
	command.RunE = func(command *cobra.Command, args []string) error {
		if err := f.check(args); err != nil {
			return err
		}
		if f.dryRun {
			return preview(command, args)
		}
		return publish(command, args)
	}
	flags := command.Flags()
	flags.StringVar(&f.name, "name", "", "the batch's name, which those who have its labels can read")
	flags.BoolVar(&f.dryRun, "dry-run", false, "show how the list is understood, and publish nothing")
	f.labels.addFlags(command)
	flags.StringVar(&f.encoding, "encoding", "", "the list's encoding, where it cannot be detected")
	flags.StringVar((*string)(&f.access), "access", string(wallet.ByKey), "the store's `scheme`: key (whoever has a label) or ownership (present holders only)")
	flags.StringVar(&f.product.Name, "product", "", "the `name` of a single product")
	flags.StringVar(&f.product.Serial, "serial", "", "the single product's serial (default random)")
	flags.StringVar(&f.product.GTIN, "gtin", "", "the single product's GTIN")
	flags.StringArrayVar(&f.parts, "part", nil, "an `ASSET` to build into the single product or, for an intermediary, a serial in a held batch; may repeat")
	flags.BoolVar(&a.force, "force", false, "build in parts that are recalled or whose producer is no longer a member")
	flags.Func("fingerprint", "the single product's `fingerprint`, from \"spoq tag enroll\" or \"spoq fingerprint\"", func(text string) error {
		f.fingerprint = &text
		return nil
	})
	for _, single := range []string{"serial", "gtin", "part", "fingerprint"} {
		command.MarkFlagsMutuallyExclusive("name", single)
	}
	return command
}

func (a *app) publish(ctx context.Context, w *wallet.Wallet, args []string, f publishFlags) (err error) {
	labels := &f.labels
	defer func() { labels.draft.Discard() }()
	if exposed(labels.url) {
		a.warn("--label-url is plain http, so each label will cross the network unencrypted; use https outside a trial")
	}
	var published wallet.Published
	if len(args) == 1 {
		published, err = a.publishList(ctx, w, args[0], f, labels)
	} else {
		published, err = a.publishProduct(ctx, w, f, labels)
	}
	if err != nil {
		return err
	}
	if (labels.sheet || labels.png) && published.Products > perSheet {
		a.say("The goods are published. Drawing %d QR codes takes a while.", published.Products)
	}
	files, err := labels.finish(ctx, w, cmp.Or(f.name, f.product.Name))
	if err != nil {
		return fmt.Errorf("the goods are published, but %w; the same command writes the labels again", err)
	}
	defer a.remind(w)
	lines := []string{fmt.Sprintf("Published %s as %v.", count(published.Products, "product"), published.Asset), "That is " + about(ctx, w, published.Asset) + "."}
	return a.print(struct {
		wallet.Published
		labelFiles
	}{published, files}, append(lines, files.lines()...)...)
}

func (a *app) publishOptions(f publishFlags, labels *labelFolder) wallet.PublishOptions {
	return wallet.PublishOptions{Access: f.access, Labels: labels.write, LabelURL: labels.url, Repeats: func() error {
		if a.interactive() && !a.force && !a.confirm("Publish all the same?") {
			return errors.New("nothing was published")
		}
		return nil
	}}
}

func (a *app) publishList(ctx context.Context, w *wallet.Wallet, path string, f publishFlags, labels *labelFolder) (wallet.Published, error) {
	file, err := openInput(path)
	if err != nil {
		return wallet.Published{}, err
	}
	defer file.Close()
	list, err := sheet.Products(file, sheet.Options{Encoding: f.encoding, Warn: a.warn})
	if err != nil {
		return wallet.Published{}, badUsage("%s: %w", path, err)
	}
	parts, err := resolveParts(ctx, w, list)
	if err != nil {
		return wallet.Published{}, fmt.Errorf("%s: %w", path, err)
	}
	products := func(yield func(wallet.Product, error) bool) {
		for row, err := range list.Rows() {
			var p wallet.Product
			if err == nil {
				p, err = productOf(row)
			}
			if err != nil {
				err = badUsage("%s: %w", path, err)
			}
			p.Parts = parts[row.Line]
			if !yield(p, err) {
				return
			}
		}
	}
	return w.Publish(ctx, f.name, products, a.publishOptions(f, labels))
}

// resolveParts returns each row's parts, by its line. It leaves a bad row to whoever
// reads the list next.
func resolveParts(ctx context.Context, w *wallet.Wallet, list *sheet.List) (map[int][]entries.Address, error) {
	if !slices.ContainsFunc(list.Layout().Columns, func(c sheet.Column) bool { return c.Role == sheet.RoleParts }) {
		return nil, nil
	}
	var names []string
	var lines []int
	for row, err := range list.Rows() {
		if err != nil {
			break
		}
		names, lines = append(names, row.Parts...), append(lines, slices.Repeat([]int{row.Line}, len(row.Parts))...)
	}
	found, err := w.ResolveAll(ctx, names, wallet.AsPart)
	if err != nil {
		return nil, fmt.Errorf("row %d: %w", lines[len(found)], err)
	}
	parts := map[int][]entries.Address{}
	for i, address := range found {
		parts[lines[i]] = append(parts[lines[i]], address)
	}
	return parts, nil
}

// productOf returns a row's product, with its parts still to be resolved.
func productOf(row sheet.Row) (wallet.Product, error) {
	p := wallet.Product{
		Name: row.Name, Serial: row.Serial, GTIN: row.GTIN, Data: row.Data,
		Fingerprint: row.Fingerprint, Batch: row.Batch, Parts: make([]entries.Address, len(row.Parts)),
	}
	if err := cmp.Or(p.Validate(), validateFingerprint(p.Fingerprint)); err != nil {
		return p, fmt.Errorf("row %d: %w", row.Line, err)
	}
	return p, nil
}

func (a *app) publishProduct(ctx context.Context, w *wallet.Wallet, f publishFlags, labels *labelFolder) (_ wallet.Published, err error) {
	options := a.publishOptions(f, labels)
	if f.product.GTIN, err = sheet.Identity(f.product.Serial, f.product.GTIN, sheet.Options{Warn: a.warn}); err != nil {
		return wallet.Published{}, usageError{err}
	}
	if f.fingerprint != nil {
		if f.product.Fingerprint, err = parseFingerprint(*f.fingerprint); err != nil {
			return wallet.Published{}, badUsage("--fingerprint: %w", err)
		}
	}
	if f.product.Parts, err = w.ResolveAll(ctx, f.parts, wallet.AsPart); err != nil {
		return wallet.Published{}, err
	}
	// Without a serial, only the folder tells two products of one name apart.
	if f.product.Serial == "" {
		if options.ID, err = filepath.Abs(labels.dir); err != nil {
			return wallet.Published{}, err
		}
	}
	return w.PublishProduct(ctx, f.product, options)
}
