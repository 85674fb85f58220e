package cli

import (
	"errors"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// A single is the value of a flag that has room for one.
type single struct {
	pflag.Value
	given    *string
	conflict bool
}

func (s *single) Set(text string) error {
	if s.given != nil {
		s.conflict = s.conflict || *s.given != text
		return nil
	}
	s.given = &text
	return s.Value.Set(text)
}

// refuseDoubleFlags has every command refuse a second value that a flag would drop.
// The parser's own error would quote that value, which may be a secret.
func refuseDoubleFlags(root *cobra.Command) {
	var wrap func(*cobra.Command)
	wrap = func(command *cobra.Command) {
		command.LocalFlags().VisitAll(func(flag *pflag.Flag) {
			if _, list := flag.Value.(pflag.SliceValue); !list {
				flag.Value = &single{Value: flag.Value}
			}
		})
		for _, below := range command.Commands() {
			wrap(below)
		}
	}
	wrap(root)
	root.PersistentPreRunE = func(command *cobra.Command, _ []string) (err error) {
		command.Flags().Visit(func(flag *pflag.Flag) {
			if s, ok := flag.Value.(*single); ok && s.conflict {
				err = errors.New("--" + flag.Name + " is given twice, and takes one value")
			}
		})
		return err
	}
}
