package cli

import (
	"cmp"
	"context"
	"encoding/hex"
	"fmt"
	"image"
	"strings"

	"github.com/spf13/cobra"

	"github.com/spoqchain/spoq/clients/nfc"
	"github.com/spoqchain/spoq/fingerprint"
	"github.com/spoqchain/spoq/fingerprint/barcode"
	"github.com/spoqchain/spoq/fingerprint/optical"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/physical/halo"
	"github.com/spoqchain/spoq/internal/physical/picture"
	"github.com/spoqchain/spoq/zk"
)

func init() { register(fingerprintCommand) }

func fingerprintCommand(a *app) *cobra.Command {
	return group(&cobra.Command{
		Use:     "fingerprint",
		GroupID: groupGoods,
		Short:   "Take the fingerprint of a speck pattern, a barcode, a tag's UID or a HaLo chip",
		Long: `Take a product's fingerprint, for "spoq publish --fingerprint" or the "fingerprint"
column of a product list.

Of these, only a HaLo chip resists cloning. For a PUF tag, see "spoq tag enroll".`,
		Example: "  spoq fingerprint pattern specks.png\n  spoq fingerprint barcode '(01)09520123456788(21)A17'",
	}, patternCommand(a), barcodeCommand(a), uidCommand(a), haloCommand(a))
}

func patternCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use:   "pattern PICTURE",
		Short: "Enrol a random speck pattern from a PNG, JPEG or WebP",
		Long: `Enrol a random pattern of 50 to 2,000 specks from a PNG, JPEG or WebP. Crop the
picture to the pattern. "spoq verify --pattern" checks a later picture against it.`,
		Example: "  spoq fingerprint pattern specks.png",
		Args:    arguments("PICTURE"),
		RunE: a.run(func(_ context.Context, args []string) error {
			picture, err := readPattern(args[0])
			if err != nil {
				return err
			}
			f, err := optical.Enroll(picture)
			if err != nil {
				return badUsage("%s: %w", args[0], err)
			}
			return a.printFingerprint(f)
		}),
	}
}

func barcodeCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use:   "barcode TEXT",
		Short: "Enrol the GTIN and serial of a GS1 barcode",
		Long: `Enrol the GTIN and serial in a GS1 Digital Link, an element string or a scanner's
output. "spoq verify --barcode" checks a later scan against them.

Compare the GTIN and serial that are shown with those printed on the pack: a
scanner that drops separators runs a serial or lot into what follows it.`,
		Example: "  spoq fingerprint barcode '(01)09520123456788(21)A17'\n  spoq fingerprint barcode https://example.com/01/09520123456788/21/A17",
		Args:    arguments("TEXT"),
		RunE:    a.run(func(_ context.Context, args []string) error { return a.enrollBarcode(args[0]) }),
	}
}

func (a *app) enrollBarcode(text string) error {
	f, err := barcode.Enroll(text)
	if err != nil {
		return usageError{err}
	}
	code, err := barcode.Parse(text)
	if err != nil {
		return usageError{err}
	}
	if !a.json {
		a.say("GTIN %s, serial %s", code.GTIN, cmp.Or(code.Serial, "(none)"))
	}
	for _, doubt := range barcode.Doubts(text) {
		a.warn(doubt)
	}
	return a.print(map[string]string{"fingerprint": f.String(), "gtin": code.GTIN, "serial": code.Serial}, f.String())
}

func uidCommand(a *app) *cobra.Command {
	command := &cobra.Command{
		Use:     "uid --reader NAME",
		Short:   "Enrol the serial number of a plain NFC tag",
		Long:    `Enrol the serial number of a plain NFC tag. "spoq verify --reader" checks it.`,
		Example: "  spoq fingerprint uid --reader ACR122",
		Args:    arguments(),
	}
	command.RunE = a.withReader(command, func(ctx context.Context, tag nfc.Tag, _ []string) error {
		f, err := nfc.UID(ctx, tag)
		if err != nil {
			return err
		}
		return a.printFingerprint(f)
	})
	return command
}

func haloCommand(a *app) *cobra.Command {
	var key string
	var f tagFlags
	command := &cobra.Command{
		Use:   "halo (--reader NAME | --key HEX)",
		Short: "Enrol an Arx HaLo chip",
		Long: `Enrol an Arx HaLo chip, from the chip itself or from its public key number 2, as its
vendor lists it. "spoq verify --reader" and the buyer's page check it.`,
		Example: "  spoq fingerprint halo --reader ACR122",
		Args:    arguments(),
		RunE: a.run(func(ctx context.Context, _ []string) error {
			if !f.onReader() {
				data, err := hex.DecodeString(strings.TrimPrefix(codec.Squeeze(key), "0x"))
				if err != nil || halo.Validate(data) != nil {
					return badUsage("--key is the chip's public key number 2, in 130 hexadecimal digits that start with 04")
				}
				return a.printFingerprint(fingerprint.Fingerprint{Type: fingerprint.HaLo, Data: data})
			}
			reader, err := f.openReader(ctx)
			if err != nil {
				return err
			}
			defer reader.Close()
			enrolled, err := nfc.HaLo(ctx, reader)
			if err != nil {
				return err
			}
			return a.printFingerprint(enrolled)
		}),
	}
	f.addReader(command)
	command.Flags().StringVar(&key, "key", "", "the chip's public key number 2, in `hex`")
	command.MarkFlagsOneRequired("reader", "key")
	command.MarkFlagsMutuallyExclusive("reader", "key")
	return command
}

func (a *app) printFingerprint(f fingerprint.Fingerprint) error {
	return a.print(map[string]string{"fingerprint": f.String()}, f.String())
}

func readPattern(path string) (image.Image, error) {
	file, err := openInput(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	decoded, err := picture.Decode(file)
	if err != nil {
		return nil, badUsage("%s: %w", path, err)
	}
	return decoded, nil
}

// parseFingerprint reads a fingerprint that was pasted, perhaps over several
// lines. It refuses the empty text that a failed "$(spoq tag enroll)" leaves.
func parseFingerprint(text string) (*fingerprint.Fingerprint, error) {
	f, err := fingerprint.Parse(codec.Squeeze(text))
	if err != nil {
		return nil, err
	}
	return &f, validateFingerprint(&f)
}

// validateFingerprint refuses damaged data of a type that spoq knows. Once it
// was published, the product could never pass its check. f may be nil.
func validateFingerprint(f *fingerprint.Fingerprint) (err error) {
	if f == nil {
		return nil
	}
	switch f.Type {
	case fingerprint.Groth16PUF, fingerprint.SchnorrPUF:
		err = zk.Validate(*f)
	case fingerprint.TagUID:
		err = nfc.ValidateUID(f.Data)
	case fingerprint.HaLo:
		err = halo.Validate(f.Data)
	case fingerprint.Optical:
		err = optical.Validate(f.Data)
	case fingerprint.Barcode:
		err = barcode.Validate(f.Data)
	}
	if err != nil {
		return fmt.Errorf("%w; check that it was copied whole", err)
	}
	return nil
}
