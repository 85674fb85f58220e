package cli

import (
	"context"
	"fmt"
	"iter"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/durable"
	"github.com/spoqchain/spoq/internal/sheet"
	"github.com/spoqchain/spoq/wallet"
)

func init() { register(publishCommand) }

type publishFlags struct {
	name, out, encoding string
	access              wallet.Access
	product             wallet.Product
	parts               []string
	fingerprint         *string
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
again finishes it or repeats its output.`,
		Example: "  spoq publish products.csv --name lot-7 --out labels\n  spoq publish --product 'Field watch' --serial W-1 --out watch",
		Args:    cobra.MaximumNArgs(1),
		RunE: a.withWallet(func(ctx context.Context, w *wallet.Wallet, args []string) error {
			if (len(args) == 1) != (f.name != "") || (len(args) == 0) != (f.product.Name != "") {
				return badUsage("give either a product list with --name, or --product")
			}
			labels := &labelFile{path: filepath.Join(f.out, "labels.csv")}
			defer func() { labels.draft.Discard() }()
			var published wallet.Published
			var err error
			if len(args) == 1 {
				published, err = a.publishList(ctx, w, args[0], f, labels)
			} else {
				published, err = publishProduct(ctx, w, f, labels)
			}
			if err != nil {
				return err
			}
			if err := labels.draft.Commit(); err != nil {
				return fmt.Errorf("the goods are published, but %w; the same command writes the labels again", err)
			}
			return a.print(struct {
				wallet.Published
				Labels string `json:"labels"`
			}{published, labels.path},
				fmt.Sprintf("Published %s as %v.", count(published.Products, "product"), published.Asset), "The labels are in "+labels.path+".")
		}),
	}
	flags := command.Flags()
	flags.StringVar(&f.name, "name", "", "the batch's name, which those who have its labels can read")
	flags.StringVar(&f.out, "out", "", "the `folder` for labels.csv")
	flags.StringVar(&f.encoding, "encoding", "", "the list's encoding, where it cannot be detected")
	flags.StringVar((*string)(&f.access), "access", string(wallet.ByKey), "the store's `scheme`: key (whoever has a label) or ownership (present holders only)")
	flags.StringVar(&f.product.Name, "product", "", "the `name` of a single product")
	flags.StringVar(&f.product.Serial, "serial", "", "the single product's serial (default random)")
	flags.StringVar(&f.product.GTIN, "gtin", "", "the single product's GTIN")
	flags.StringArrayVar(&f.parts, "part", nil, "an `ASSET` to build into the single product; may repeat")
	flags.Func("fingerprint", "the single product's `fingerprint`, from \"spoq tag enroll\" or \"spoq fingerprint\"", func(text string) error {
		f.fingerprint = &text
		return nil
	})
	require(command, "out")
	for _, single := range []string{"serial", "gtin", "part", "fingerprint"} {
		command.MarkFlagsMutuallyExclusive("name", single)
	}
	return command
}

func (a *app) publishList(ctx context.Context, w *wallet.Wallet, path string, f publishFlags, labels *labelFile) (wallet.Published, error) {
	file, err := openInput(path)
	if err != nil {
		return wallet.Published{}, err
	}
	defer file.Close()
	list, err := sheet.Products(file, sheet.Options{Encoding: f.encoding, Warn: a.warn})
	if err != nil {
		return wallet.Published{}, badUsage("%s: %w", path, err)
	}
	products := func(yield func(wallet.Product, error) bool) {
		for row, err := range list.Rows() {
			p := wallet.Product{Name: row.Name, Serial: row.Serial, GTIN: row.GTIN, Data: row.Data, Fingerprint: row.Fingerprint, Batch: row.Batch}
			if err != nil {
				err = badUsage("%s: %w", path, err)
			} else if err = validateFingerprint(p.Fingerprint); err != nil {
				err = badUsage("%s: row %d: %w", path, row.Line, err)
			} else if p.Parts, err = resolveAll(ctx, w, row.Parts); err != nil {
				err = fmt.Errorf("%s: row %d: %w", path, row.Line, err)
			}
			if !yield(p, err) {
				return
			}
		}
	}
	return w.Publish(ctx, f.name, products, wallet.PublishOptions{Access: f.access, Labels: labels.write})
}

func publishProduct(ctx context.Context, w *wallet.Wallet, f publishFlags, labels *labelFile) (_ wallet.Published, err error) {
	options := wallet.PublishOptions{Access: f.access, Labels: labels.write}
	if f.fingerprint != nil {
		if f.product.Fingerprint, err = parseFingerprint(*f.fingerprint); err != nil {
			return wallet.Published{}, badUsage("--fingerprint: %w", err)
		}
	}
	if f.product.Parts, err = resolveAll(ctx, w, f.parts); err != nil {
		return wallet.Published{}, err
	}
	// Without a serial, only the folder tells two products of one name apart.
	if f.product.Serial == "" {
		if options.ID, err = filepath.Abs(f.out); err != nil {
			return wallet.Published{}, err
		}
	}
	return w.PublishProduct(ctx, f.product, options)
}

func resolveAll(ctx context.Context, w *wallet.Wallet, names []string) (addresses []entries.Address, err error) {
	for _, name := range names {
		address, err := w.Resolve(ctx, name)
		if err != nil {
			return nil, err
		}
		addresses = append(addresses, address)
	}
	return addresses, nil
}

// A labelFile is written before the ledger sees the goods, and takes its name
// only afterwards, so that no label of unpublished goods gets printed.
type labelFile struct {
	path  string
	draft *durable.Draft
}

func (l *labelFile) write(items iter.Seq2[wallet.Item, error]) (err error) {
	if err := os.MkdirAll(filepath.Dir(l.path), 0o777); err != nil {
		return badUsage("--out must be a folder that can be written: %w", err)
	}
	l.draft.Discard()
	l.draft, err = durable.Prepare(l.path, func(file *os.File) error {
		out := sheet.NewWriter(file)
		if err := out.Write("serial", "gtin", "name", "label"); err != nil {
			return err
		}
		for item, err := range items {
			if err == nil {
				err = out.Write(item.Serial, item.GTIN, item.Name, item.Label.URI())
			}
			if err != nil {
				return err
			}
		}
		return out.Flush()
	})
	if err != nil {
		return err
	}
	return outputError(l.draft.Check())
}
