package cli

import (
	"bytes"
	"context"
	"errors"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/spoqchain/spoq/clients/nfc"
	"github.com/spoqchain/spoq/zk"
)

const (
	defaultTagTimeout = 15 * time.Second

	maxReadout  = 64 << 10  // package zk looks no further
	maxTagState = 128 << 10 // above the longest state, so one that is cut here is refused
)

// tagFlags say where a command finds its tag: on a reader, or in two files.
type tagFlags struct {
	command     *cobra.Command
	reader      string
	wait        time.Duration
	state, sram string
}

func (f *tagFlags) addReader(command *cobra.Command) {
	f.command = command
	command.Flags().StringVar(&f.reader, "reader", "", "the NFC reader's `name`, or a part of it; \"spoq tag readers\" lists them")
	command.Flags().DurationVar(&f.wait, "tag-timeout", defaultTagTimeout, "how long to wait for a tag on the reader, and for each of its answers")
}

// addEmulator follows addReader. It takes the name of the flag for the state.
func (f *tagFlags) addEmulator(command *cobra.Command, state string) {
	command.Flags().StringVar(&f.state, state, "", "the `file` with an emulated tag's state, which holds no secret")
	command.Flags().StringVar(&f.sram, "sram", "", "a `file` with one raw readout of the emulated tag's memory at power-up")
	command.MarkFlagsRequiredTogether(state, "sram")
	command.MarkFlagsMutuallyExclusive(state, "reader")
}

func (f *tagFlags) onReader() bool { return f.command.Flags().Changed("reader") }

func (f *tagFlags) emulated() bool { return f.command.Flags().Changed("sram") }

func (f *tagFlags) openReader(ctx context.Context) (*nfc.Reader, error) {
	if f.wait <= 0 {
		return nil, badUsage("--tag-timeout must be positive, such as 30s")
	}
	reader, err := nfc.OpenReader(ctx, f.reader, f.wait)
	if errors.Is(err, nfc.ErrReaderName) {
		return nil, usageError{err}
	}
	return reader, err
}

// withReader makes the RunE of a command that cannot do without a reader.
func (a *app) withReader(command *cobra.Command, do func(ctx context.Context, tag nfc.Tag, args []string) error) func(*cobra.Command, []string) error {
	var f tagFlags
	f.addReader(command)
	require(command, "reader")
	return a.run(func(ctx context.Context, args []string) error {
		reader, err := f.openReader(ctx)
		if err != nil {
			return err
		}
		defer reader.Close()
		return do(ctx, reader, args)
	})
}

// openEmulator returns the enrolled tag that the two files describe.
func (f *tagFlags) openEmulator() (*nfc.Emulator, error) {
	state, err := readStart(f.state, maxTagState)
	if err != nil {
		return nil, err
	}
	prover, err := zk.ParseProver(state)
	if err != nil {
		return nil, badUsage("%s: %w; name a file that `spoq tag enroll --state` wrote", f.state, err)
	}
	readout, err := f.readout()
	if err != nil {
		return nil, err
	}
	if need := prover.ReadoutSize(); len(readout) < need {
		return nil, badUsage("%s: the readout is too short: it has %d bytes and this tag uses %d; read as much SRAM as at enrolment", f.sram, len(readout), need)
	}
	return nfc.NewEmulator(prover, func() []byte { return readout }), nil
}

// notReadouts are files that lie beside readouts and pass the health tests, by
// how they start. Enrolling one would publish a fingerprint that no chip matches.
var notReadouts = map[string]string{
	"spoq-puf":     "a tag's state, not a readout; give the raw bytes of the SRAM",
	"\x1f\x8b\x08": "compressed with gzip; unpack it first",
	"PK\x03\x04":   "a ZIP archive; unpack it first",
}

// readout refuses a file that is no readout at all. Left to the tag, such a
// slip would count as another chip, and a genuine product as a counterfeit.
func (f *tagFlags) readout() ([]byte, error) {
	readout, err := readStart(f.sram, maxReadout)
	if err != nil {
		return nil, err
	}
	for start, what := range notReadouts {
		if bytes.HasPrefix(readout, []byte(start)) {
			return nil, badUsage("%s is %s", f.sram, what)
		}
	}
	if err := zk.ValidateReadout(readout); err != nil {
		return nil, badUsage("%s: %w", f.sram, err)
	}
	return readout, nil
}

// readStart returns the first bytes of a file that the user named.
func readStart(path string, limit int64) ([]byte, error) {
	file, err := openInput(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, limit))
	if err != nil {
		return nil, usageError{err}
	}
	return data, nil
}
