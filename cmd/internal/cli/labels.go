package cli

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"net/netip"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/spoqchain/spoq/cmd/internal/qr"
	"github.com/spoqchain/spoq/cmd/internal/sheet"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/system/atomicfile"
	"github.com/spoqchain/spoq/wallet"
)

// perSheet keeps a file small enough for a browser to print.
const perSheet = 100 * qr.PerPage

// A labelFolder is where "publish" puts labels. labels.csv is written before the
// ledger sees the goods and takes its name only afterwards, and the codes are
// drawn from it. So no label of unpublished goods gets printed.
type labelFolder struct {
	dir, url   string
	sheet, png bool
	size       qr.Size
	root       entries.Address // of the goods in the draft
	draft      *atomicfile.Draft
}

func (l *labelFolder) addFlags(command *cobra.Command) {
	flags := command.Flags()
	flags.StringVar(&l.dir, "out", "", "the `folder` for the labels")
	flags.StringVar(&l.url, "label-url", "", "the `URL` of the buyer's page, which a phone then opens from the label")
	flags.BoolVar(&l.sheet, "sheet", false, "also write labels.html, pages of QR codes to print from a browser")
	flags.BoolVar(&l.png, "png", false, "also write each label's QR code into the folder qr")
	flags.Var(&l.size, "label-size", "write the sheet as labels-WxH.html, for a label printer with labels of this size in mm, such as 62x29")
}

func checkLabelURL(address string) error {
	const maxLength = 200
	if address == "" {
		return nil
	}
	u, err := url.Parse(address)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" || u.User != nil || len(address) > maxLength ||
		strings.ContainsFunc(address, func(r rune) bool { return r <= ' ' || r > '~' || r == '#' }) {
		return fmt.Errorf("--label-url is an address like https://check.example/, of at most %d ASCII characters and without user or #", maxLength)
	}
	return nil
}

func checkLabelSize(size qr.Size, text string) error {
	if size == (qr.Size{}) {
		return nil
	}
	if err := size.Check(text); err != nil {
		return badUsage("--label-size: %w", err)
	}
	return nil
}

// exposed reports whether requests to a URL leave the machine unencrypted.
func exposed(address string) bool {
	u, err := url.Parse(address)
	if err != nil || u.Scheme != "http" || u.Hostname() == "localhost" {
		return false
	}
	ip, err := netip.ParseAddr(u.Hostname())
	return err != nil || !ip.IsLoopback()
}

// labelText returns a label as it is printed, with a link to a page if there is one.
func labelText(page string, label entries.Label) string {
	if page == "" {
		return label.URI()
	}
	return page + "#" + label.URI()
}

// sheetName returns the name of a file of codes that this many others precede.
func sheetName(stem string, before int) string {
	if before == 0 {
		return stem + ".html"
	}
	return fmt.Sprintf("%s-%d.html", stem, before+1)
}

func (l *labelFolder) list() string { return filepath.Join(l.dir, "labels.csv") }

func (l *labelFolder) write(items iter.Seq2[wallet.Item, error]) (err error) {
	if err := os.MkdirAll(l.dir, 0o777); err != nil {
		return badUsage("--out must be a folder that can be written: %w", err)
	}
	l.draft.Discard()
	l.draft, err = atomicfile.Prepare(l.list(), func(file *os.File) error {
		out := sheet.NewWriter(file)
		if err := out.Write("serial", "gtin", "name", "label"); err != nil {
			return err
		}
		for item, err := range items {
			if err == nil && item.Label.Root != l.root { // its other labels are equally long
				l.root, err = item.Label.Root, checkLabelSize(l.size, labelText(l.url, item.Label))
			}
			if err == nil {
				err = out.Write(item.Serial, item.GTIN, item.Name, labelText(l.url, item.Label))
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
	if err = l.draft.Check(); errors.Is(err, os.ErrExist) {
		// The usual advice, another name, would be taken for --name and publish the goods twice.
		return badUsage("%s exists and holds something else, such as labels with another --label-url: give the same one, or another --out", l.list())
	}
	return outputError(err)
}

type labelFiles struct {
	Labels   string   `json:"labels"`
	Sheets   []string `json:"sheets,omitempty"`
	Pictures string   `json:"pictures,omitempty"`
}

func (f labelFiles) lines() []string {
	lines := []string{"The labels are in " + f.Labels + "."}
	if n := len(f.Sheets); n == 1 {
		lines = append(lines, "Open "+f.Sheets[0]+" in a browser to print them.")
	} else if n > 1 {
		lines = append(lines, "Open "+f.Sheets[0]+" to "+f.Sheets[n-1]+" in a browser to print them.")
	}
	if f.Pictures != "" {
		lines = append(lines, "Their QR codes are in "+f.Pictures+".")
	}
	if len(lines) == 1 {
		lines = append(lines, "For QR codes, run the same command with --sheet or --png.")
	}
	return lines
}

// finish puts the labels of published goods in place, and draws their codes.
func (l *labelFolder) finish(ctx context.Context, w *wallet.Wallet, title string) (labelFiles, error) {
	if err := l.draft.Commit(); err != nil || !l.hasSheets() && !l.png {
		return labelFiles{Labels: l.list()}, err
	}
	var root wallet.Summary
	if l.hasSheets() {
		var err error
		if root, err = w.Summarize(ctx, l.root); err != nil {
			return labelFiles{}, err
		}
	}
	return l.draw(ctx, title, root.Producer)
}

func (l *labelFolder) hasSheets() bool { return l.sheet || l.size != qr.Size{} }

func (l *labelFolder) draw(ctx context.Context, title, producer string) (labelFiles, error) {
	files := labelFiles{Labels: l.list()}
	if l.png {
		files.Pictures = filepath.Join(l.dir, "qr")
		if err := os.MkdirAll(files.Pictures, 0o700); err != nil {
			return files, err
		}
	}
	list, err := os.Open(l.list())
	if err != nil {
		return files, err
	}
	defer list.Close()

	jobs, ctx := errgroup.WithContext(ctx)
	jobs.SetLimit(runtime.GOMAXPROCS(0) + 1)
	var cards []qr.Card
	stem := strings.TrimSuffix("labels-"+l.size.String(), "-")
	flush := func() {
		path, full := filepath.Join(l.dir, sheetName(stem, len(files.Sheets))), cards
		files.Sheets, cards = append(files.Sheets, path), nil
		jobs.Go(func() error { return writeSizedSheet(path, title, l.size, full) })
	}
	number := 0
	err = sheet.Labels(list, sheet.Options{Encoding: "utf-8"}, func(label sheet.Label) error {
		if label.Stray { // a product's name may quote another's label
			return nil
		}
		if number++; l.png {
			path := filepath.Join(files.Pictures, pictureName(number, label.Serial))
			jobs.Go(func() error { return writePNG(path, label.Text) })
		}
		if l.hasSheets() {
			if cards = append(cards, cardOf(label, producer)); len(cards) == perSheet {
				flush()
			}
		}
		return ctx.Err()
	})
	if err == nil && len(cards) > 0 {
		flush()
	}
	if jobErr := jobs.Wait(); jobErr != nil {
		return files, jobErr
	}
	return files, err
}

func cardOf(label sheet.Label, producer string) qr.Card {
	card := qr.Card{Text: label.Text, Title: label.Name, Lines: []string{producer, "Serial " + label.Serial}, Note: "Scan with spoq to check its origin."}
	if strings.Contains(label.Text, "#") {
		card.Note = "Scan with a phone to check its origin."
	}
	if label.GTIN != "" {
		card.Lines = append(card.Lines, "GTIN "+label.GTIN)
	}
	return card
}

var unfitForNames = regexp.MustCompile(`[^\w-]`)

// pictureName starts with the product's number in the list, since two serials
// may differ only in what a file's name cannot hold.
func pictureName(number int, serial string) string {
	return fmt.Sprintf("%05d-%.40s.png", number, unfitForNames.ReplaceAllString(serial, "_"))
}
