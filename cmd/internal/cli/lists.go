package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/spoqchain/spoq/cmd/internal/sheet"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/wallet"
)

const serialListUsage = "a `file` with a serial, a label or a GS1 scan on each line"

// A listFile is a list of products, serials or labels, as the flags name it.
type listFile struct {
	path    string
	options sheet.Options
}

func (l *listFile) addFlags(command *cobra.Command, name, usage string) {
	command.Flags().StringVar(&l.path, name, "", usage)
	l.addOptions(command)
}

func (l *listFile) addOptions(command *cobra.Command) {
	command.Flags().StringVar(&l.options.Encoding, "encoding", "", "the list's encoding, where it cannot be detected")
	command.Flags().StringVar(&l.options.Worksheet, "worksheet", "", "the `name` of the worksheet to read, where a workbook has several")
	command.Flags().StringArrayVar(&l.options.Columns, "column", nil, "`ROLE=HEADING` says what a column holds, as in serial=S/N; may repeat")
}

// withList calls use while a list's file is open.
func (a *app) withList(list listFile, use func(*os.File, sheet.Options) error) error {
	file, err := openInput(list.path)
	if err != nil {
		return err
	}
	defer file.Close()
	list.options.Warn = a.warn
	return use(file, list.options)
}

// A serialList is what a list of serials names.
type serialList struct {
	path  string
	texts []string
	rows  []int
}

func (a *app) readSerials(list listFile) (s serialList, err error) {
	s.path = list.path
	err = a.withList(list, func(file *os.File, options sheet.Options) error {
		serials, err := sheet.Serials(file, options)
		if err != nil {
			return badUsage("%s: %w", list.path, err)
		}
		for _, serial := range serials {
			s.texts, s.rows = append(s.texts, serial.Text), append(s.rows, serial.Line)
		}
		return nil
	})
	return s, err
}

// withRows names the rows in a wallet's error about some of the serials.
func (s serialList) withRows(err error) error {
	var many interface {
		error
		Unwrap() []error
	}
	if _, ok := errors.AsType[wallet.SerialError](err); !ok || !errors.As(err, &many) || s.path == "" {
		return err
	}
	missed := map[string]error{}
	for _, one := range many.Unwrap() {
		if miss, ok := errors.AsType[wallet.SerialError](one); ok {
			missed[miss.Serial()] = miss
		}
	}
	var problems sheet.Problems
	for i, text := range s.texts {
		if miss := missed[text]; miss != nil {
			problems.Add(s.rows[i], miss)
		}
	}
	return fmt.Errorf("%s: %w", s.path, cmp.Or(problems.Err(), err))
}

// resolve returns the assets that the list names. It goes on past a row that names none,
// until it has as many as are shown.
func (s serialList) resolve(ctx context.Context, w *wallet.Wallet, as wallet.Reading) (all []entries.Address, err error) {
	var problems sheet.Problems
	for at, bad := 0, 0; at < len(s.texts) && bad < sheet.MaxProblems; at, bad = at+1, bad+1 {
		found, err := w.ResolveAll(ctx, s.texts[at:], as)
		if all, at = slices.Concat(all, found), at+len(found); err == nil {
			break
		}
		if problems.Add(s.rows[at], err); !errors.Is(err, wallet.ErrInput) {
			break
		}
	}
	if err := problems.Err(); err != nil {
		return nil, fmt.Errorf("%s: %w", s.path, err)
	}
	return all, nil
}
