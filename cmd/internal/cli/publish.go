package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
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
	name        string
	list        listFile
	access      wallet.Access
	product     wallet.Product
	parts       []string
	fingerprint *string
	dryRun      bool
	labels      labelFolder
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
	f.list.path = strings.Join(args, "")
	return checkLabelURL(f.labels.url)
}

func publishCommand(a *app) *cobra.Command {
	var f publishFlags
	command := &cobra.Command{
		Use:     "publish (FILE --name NAME | --product NAME) --out DIR",
		GroupID: groupGoods,
		Short:   "Publish a product list as one batch, or a single product",
		Long: `Publish a product list as one batch, or a single product, and write DIR/labels.csv.

The list is CSV or an .xlsx workbook, and needs a "name" column. "serial", "gtin",
"fingerprint", "batch" and "parts" are optional, and other columns become the product's
data. --column gives a column one of those roles, or "data" or "ignore". Running the same
command again finishes it or repeats its output, so --sheet and --png can be added later.`,
		Example: `  spoq publish products.csv --dry-run
  spoq publish export.xlsx --column serial=S/N --column ignore=Cost --dry-run
  spoq publish products.csv --name lot-7 --out labels --sheet --label-url https://check.example/
  spoq publish --product 'Field watch' --serial W-1 --out watch --png`,
		Args: cobra.MaximumNArgs(1),
	}
	publish := a.withWallet(func(ctx context.Context, w *wallet.Wallet, _ []string) error { return a.publish(ctx, w, f) })
	preview := a.run(func(ctx context.Context, _ []string) error { return a.previewList(ctx, f.list) })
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
	f.list.addOptions(command)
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

func (a *app) publish(ctx context.Context, w *wallet.Wallet, f publishFlags) (err error) {
	labels := &f.labels
	defer func() { labels.draft.Discard() }()
	if exposed(labels.url) {
		a.warn("--label-url is plain http, so each label will cross the network unencrypted; use https outside a trial")
	}
	var published wallet.Published
	if f.product.Name == "" {
		published, err = a.publishList(ctx, w, f, labels)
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

// withProducts calls use with a product list in which every row is fit to be published.
func (a *app) withProducts(file listFile, use func(*sheet.List) error) error {
	file.options.Check = func(row sheet.Row) error {
		p := productOf(row)
		return cmp.Or(p.Validate(), validateFingerprint(p.Fingerprint))
	}
	return a.withList(file, func(f *os.File, options sheet.Options) error {
		list, err := sheet.Products(f, options)
		if err != nil {
			return badUsage("%s: %w", file.path, err)
		}
		return use(list)
	})
}

func (a *app) publishList(ctx context.Context, w *wallet.Wallet, f publishFlags, labels *labelFolder) (published wallet.Published, err error) {
	err = a.withProducts(f.list, func(list *sheet.List) error {
		parts, err := resolveParts(ctx, w, f.list.path, list)
		if err != nil {
			return err
		}
		published, err = w.Publish(ctx, f.name, func(yield func(wallet.Product, error) bool) {
			for row, err := range list.Rows() {
				if err != nil {
					err = badUsage("%s: %w", f.list.path, err)
				}
				p := productOf(row)
				if p.Parts = parts[row.Line]; !yield(p, err) {
					return
				}
			}
		}, a.publishOptions(f, labels))
		return err
	})
	return published, err
}

// resolveParts returns each row's parts, by its line. It leaves a bad row to whoever
// reads the list next.
func resolveParts(ctx context.Context, w *wallet.Wallet, path string, list *sheet.List) (map[int][]entries.Address, error) {
	if !slices.ContainsFunc(list.Layout().Columns, func(c sheet.Column) bool { return c.Role == sheet.RoleParts }) {
		return nil, nil
	}
	names := serialList{path: path}
	for row, err := range list.Rows() {
		if err != nil {
			break
		}
		names.texts, names.rows = append(names.texts, row.Parts...), append(names.rows, slices.Repeat([]int{row.Line}, len(row.Parts))...)
	}
	found, err := names.resolve(ctx, w, wallet.AsPart)
	parts := map[int][]entries.Address{}
	for i, address := range found {
		parts[names.rows[i]] = append(parts[names.rows[i]], address)
	}
	return parts, err
}

// productOf returns a row's product, with its parts still to be resolved.
func productOf(row sheet.Row) wallet.Product {
	return wallet.Product{
		Name: row.Name, Serial: row.Serial, GTIN: row.GTIN, Data: row.Data,
		Fingerprint: row.Fingerprint, Batch: row.Batch, Parts: make([]entries.Address, len(row.Parts)),
	}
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
	if f.product.Parts, err = w.ResolveAll(ctx, a.asNames(f.parts...), wallet.AsPart); err != nil {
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
