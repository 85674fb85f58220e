package cli

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/store/storedb"
	"github.com/spoqchain/spoq/wallet"
)

func storeCopyCommand(a *app) *cobra.Command {
	var c storeCopy
	var asset string
	command := &cobra.Command{
		Use:   "copy (FOLDER | --asset ASSET) TO",
		Short: "Mirror sealed entries to another store",
		Long: `Mirror sealed entries to another store, a folder or a URL, so that they outlive their host.
A wallet that lists the mirror with "init --store" verifies the same labels from it.

A store's manager copies its whole FOLDER, also while it is being served, and to a folder
with its journals and inboxes. A holder copies what it can read of one ASSET, from whichever
stores have it. Copying again adds what is new.`,
		Example: "  spoq store copy ./store ./mirror\n  spoq store copy ./store https://archive.example.com\n  spoq store copy --asset lot-7 ./mirror",
		Args: func(command *cobra.Command, args []string) error {
			if command.Flags().Changed("asset") {
				return arguments("TO")(command, args)
			}
			return arguments("FOLDER", "TO")(command, args)
		},
	}
	command.RunE = func(command *cobra.Command, args []string) error {
		if command.Flags().Changed("asset") {
			return a.withAsset(a.copyAsset)(command, []string{asset, args[0]})
		}
		c.app = a
		return a.run(c.run)(command, args)
	}
	command.Flags().StringVar(&asset, "asset", "", "copy the entries of this `ASSET`")
	command.Flags().StringVar(&c.kubo, "kubo", "", "the `URL` of the Kubo node behind FOLDER, if that is a gateway's")
	command.Flags().BoolVar(&c.withKeys, "with-keys", false, "also copy the entries whose keys the store keeps for owners; TO can then read them")
	command.MarkFlagsMutuallyExclusive("asset", "kubo")
	command.MarkFlagsMutuallyExclusive("asset", "with-keys")
	return command
}

func (a *app) copyAsset(ctx context.Context, w *wallet.Wallet, asset entries.Address, args []string) error {
	copied, err := w.Copy(ctx, asset, args[0])
	if err != nil {
		return err
	}
	return a.printCopied(copied, args[0], "this wallet has no key for, or that no store served")
}

func (a *app) printCopied(copied wallet.Copied, to, why string) error {
	lines := []string{fmt.Sprintf("Entries copied to %s: %d.", to, copied.Entries)}
	if copied.Skipped > 0 {
		lines = append(lines, fmt.Sprintf("Skipped: %d that %s.", copied.Skipped, why))
	}
	return a.print(copied, lines...)
}

// A storeCopy is one copy of a whole folder.
type storeCopy struct {
	*app
	kubo     string
	withKeys bool

	copied  wallet.Copied
	damaged int
}

func (c *storeCopy) run(ctx context.Context, args []string) error {
	from, to := args[0], args[1]
	if strings.Contains(from, "://") {
		return badUsage("a server does not list its entries: copy from its folder, or copy one asset with --asset")
	}
	if sameFolder(from, to) {
		return badUsage("both stores are the same folder: name another to copy to")
	}
	var options storedb.Options
	if c.kubo != "" {
		node, err := dialKubo(ctx, c.kubo)
		if err != nil {
			return err
		}
		defer node.Close()
		options.Blocks = node
	}
	source, err := storedb.Open(from, options)
	if err != nil {
		return usageError{err}
	}
	defer source.Close()
	write := func(ctx context.Context, dir string, objects iter.Seq2[access.Object, error]) error {
		return copyToFolder(ctx, source, dir, objects)
	}
	if strings.Contains(to, "://") {
		w, err := c.openWallet()
		if err != nil {
			return err
		}
		defer w.Close()
		write = w.Upload
	}
	if err := write(ctx, to, c.choose(source.All(ctx))); err != nil {
		return err
	}
	if c.damaged > 0 {
		return fmt.Errorf("entries copied: %d, but damaged or lost in %s: %d; take those from a backup", c.copied.Entries, from, c.damaged)
	}
	return c.printCopied(c.copied, to, "come with their keys, which --with-keys copies too")
}

func sameFolder(a, b string) bool {
	first, errA := os.Stat(a)
	second, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(first, second)
}

// choose goes on past a damaged entry, since the rest is then most worth saving.
func (c *storeCopy) choose(objects iter.Seq2[access.Object, error]) iter.Seq2[access.Object, error] {
	return func(yield func(access.Object, error) bool) {
		for object, err := range objects {
			switch escrow := object.Policy.Escrow; {
			case errors.Is(err, access.ErrInvalid) || errors.Is(err, storedb.ErrLost):
				c.damaged++
				c.warn(err.Error())
			case escrow != nil && escrow.Key != entries.Key{} && !c.withKeys:
				c.copied.Skipped++
			case !yield(object, err):
				return
			default:
				c.copied.Entries++
			}
		}
	}
}

func copyToFolder(ctx context.Context, source *storedb.DB, dir string, objects iter.Seq2[access.Object, error]) error {
	const commitSize = 32 << 20
	mirror, err := storedb.Open(dir, storedb.Options{Create: true, Private: true})
	if err != nil {
		return usageError{err}
	}
	defer mirror.Close()
	var chunk []access.Object
	var size int
	for object, err := range objects {
		if err != nil {
			return err
		}
		if chunk, size = append(chunk, object), size+len(object.Sealed); size >= commitSize {
			if err := mirror.Put(ctx, chunk); err != nil {
				return err
			}
			chunk, size = chunk[:0], 0
		}
	}
	if err := mirror.Put(ctx, chunk); err != nil {
		return err
	}
	return source.CopyBoxes(ctx, mirror)
}
