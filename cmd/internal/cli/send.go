package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/exchange/armor"
	"github.com/spoqchain/spoq/internal/exchange/parcel"
	"github.com/spoqchain/spoq/internal/system/atomicfile"
	"github.com/spoqchain/spoq/wallet"
)

func init() { register(sendCommand, cancelCommand) }

func someAssets(_ *cobra.Command, args []string) error {
	if len(args) == 0 {
		return errors.New("ASSET is missing")
	}
	return nil
}

func sendCommand(a *app) *cobra.Command {
	var to, out string
	var options wallet.SendOptions
	command := &cobra.Command{
		Use:     "send ASSET... --to ADDRESS [-o FILE]",
		GroupID: groupGoods,
		Short:   "Send assets in one parcel, which moves them once it is received",
		Long: `Send assets in one parcel, to the recipient's inbox or to a file. They stay yours until
the recipient runs "spoq receive", and "spoq cancel" takes them back until then. Either
way the recipient can read them, labels included. Running the same command again delivers
the same parcel.

ADDRESS is from the recipient's "spoq address --standing": its text, or a file or picture
with it. For a member that was sent to before, its name is enough.`,
		Example: `  spoq send case-1 case-2 --to spoq-at:... --dry-run
  spoq send lot-7 --to 'Harbour Wholesale' --withhold 'Price agreed'
  spoq send lot-7 --to address.txt -o lot-7.parcel`,
		Args: someAssets,
		RunE: a.withWallet(func(ctx context.Context, w *wallet.Wallet, args []string) error {
			goods, err := w.ResolveAll(ctx, a.asNames(args...), wallet.Exact)
			if err != nil {
				return err
			}
			if to, err = codeIn(to, parcel.IsAddress); err != nil {
				return err
			}
			if options.AsFile = out != ""; options.AsFile {
				if options.Repeats, err = makeWay(out); err != nil {
					return err
				}
			}
			shipment, err := w.Send(ctx, goods, to, options)
			if err != nil {
				return err
			}
			if shipment.File != nil && options.Repeats == nil {
				if err := writeNew(out, shipment.File); err != nil {
					return fmt.Errorf("the goods are set aside, but %w; run the command again, or `spoq cancel`", err)
				}
			}
			defer a.remind(w)
			return a.printShipment(ctx, w, goods, shipment, out, options.DryRun)
		}),
	}
	command.Flags().StringVar(&to, "to", "", "the recipient's standing `address`, or its name")
	command.Flags().StringVarP(&out, "out", "o", "", "write the parcel to this `file`, and not to the inbox")
	command.Flags().StringArrayVar(&options.Withhold, "withhold", nil, "an `action`, by name or ID, that the recipient shall not read; may repeat")
	command.Flags().BoolVar(&options.DryRun, "dry-run", false, "show what would go to whom, and send nothing")
	require(command, "to")
	return command
}

// makeWay returns what is in a parcel's place, or nil if a file can be written there.
func makeWay(path string) ([]byte, error) {
	if _, err := os.Stat(path); err == nil {
		return readArmored(path, armor.Parcel)
	}
	draft, err := atomicfile.Prepare(path, atomicfile.Bytes(nil))
	draft.Discard()
	return nil, outputError(err)
}

func (a *app) printShipment(ctx context.Context, w *wallet.Wallet, goods []entries.Address, s wallet.Shipment, file string, dryRun bool) error {
	first := fmt.Sprintf("Sent %s to %v, as the parcel %s:", count(len(goods), "asset"), s.To, s.Parcel)
	last := "It waits in the inbox. Until it is received, `spoq cancel` takes the goods back."
	switch {
	case s.Taken == len(goods):
		first, last, file = fmt.Sprintf("Sent %s to %v:", count(len(goods), "asset"), s.To), "All of it has been received.", ""
	case dryRun:
		first, last, file = fmt.Sprintf("This would send %s to %v:", count(len(goods), "asset"), s.To), "Nothing was sent.", ""
	case file != "":
		last = "Pass " + file + " to the recipient, who runs: spoq receive " + file + ". Until then, `spoq cancel` takes the goods back."
	}
	lines := []string{first}
	for i := 0; i < len(goods) && !a.json; i++ {
		lines = append(lines, "  "+about(ctx, w, goods[i]))
	}
	return a.print(struct {
		Assets []entries.Address `json:"assets"`
		wallet.Shipment
		Path string `json:"file,omitempty"`
	}{goods, s, file}, append(lines, last)...)
}

func cancelCommand(a *app) *cobra.Command {
	var list listFile
	command := &cobra.Command{
		Use:     "cancel (ASSET... | --serials FILE)",
		GroupID: groupGoods,
		Short:   "Take back what was sent or sold, and has not been received",
		Long: `Take back what was sent or sold, and has not been received. Whoever has the parcel or
the claim code keeps what it could read, labels included. "spoq list --all" shows what is
on its way.`,
		Example: "  spoq cancel case-1 case-2\n  spoq cancel --serials claims/claims.csv",
		Args: func(command *cobra.Command, args []string) error {
			if command.Flags().Changed("serials") {
				return arguments()(command, args)
			}
			return someAssets(command, args)
		},
		RunE: a.withWallet(func(ctx context.Context, w *wallet.Wallet, names []string) (err error) {
			var goods []entries.Address
			var serials serialList
			if len(names) > 0 {
				goods, err = w.ResolveAll(ctx, a.asNames(names...), wallet.Lenient)
			} else if serials, err = a.readSerials(list); err == nil {
				goods, err = serials.resolve(ctx, w, wallet.Lenient)
			}
			if err != nil {
				return err
			}
			failures := w.CancelAll(ctx, goods)
			var lines, reasons []string
			back := []entries.Address{}
			for i, asset := range goods {
				if failures[i] != nil {
					reasons = append(reasons, failures[i].Error())
					continue
				}
				back, lines = append(back, asset), append(lines, "Took back "+about(ctx, w, asset)+".")
			}
			return a.print(struct {
				Assets []entries.Address `json:"assets"`
				partial
			}{back, a.partly(reasons)}, lines...)
		}),
	}
	list.addFlags(command, "serials", "a `file` with the serials of products that were sold")
	return command
}

// A partial is the error of a command that may have done some of its work.
type partial struct {
	Error string `json:"error,omitempty"`
}

// partly reports why some of the work was refused, if any was.
func (a *app) partly(reasons []string) partial {
	for _, reason := range reasons {
		a.status = exitRefused
		a.say("spoq: %s", reason)
	}
	return partial{strings.Join(reasons, "; ")}
}
