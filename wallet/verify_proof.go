package wallet

import (
	"context"
	"errors"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/node/prooffile"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/wallet/internal/badinput"
	"github.com/spoqchain/spoq/wallet/internal/stores"
)

var errNoProofs = badinput.Errorf("this wallet's ledger gives no proofs, so there is none to save: only a network on spoq nodes does")

// VerifyAndSave is [Wallet.Verify], and also returns a proof file of the same
// state. The file holds the label and what the label alone opens, so it is as
// secret as the label.
//
// An error says why there is no file. The report is then still valid, or nil if
// the wallet's ledger gives no proofs at all.
func (w *Wallet) VerifyAndSave(ctx context.Context, label entries.Label, options origin.Options) (report *origin.Report, file []byte, err error) {
	report, err = w.judge(ctx, func(s *session) (*origin.Report, error) {
		file = nil
		prover, ok := s.view.Snapshot.(prooffile.Prover)
		if !ok {
			return nil, errNoProofs
		}
		report, err := s.verify(ctx, label, options)
		if err != nil {
			return nil, err
		}
		if report.Verdict == origin.Unknown {
			return report, errors.New("the verdict is unknown")
		}
		f, err := prooffile.Make(ctx, label, s.view.Network, prover, stores.OrFrom(label.Host, s.stores.Reader()))
		if err == nil {
			file, err = f.Encode()
		}
		return report, err
	})
	if report == nil && !errors.Is(err, errNoProofs) {
		report = unread(label, err)
	}
	return report, file, err
}
